export { decode, type RlpLimits, type RlpValue } from './decode.js'
export { type EncodedRlp, encode, encoded, type RlpInput } from './encode.js'
export { type RlpCursor, RlpView, view, viewFirst } from './view.js'
