export { type Enode, formatEnode, parseEnode } from './enode.js'
