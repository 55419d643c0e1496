export type { NodeOrAddress } from './access.js'
export { createNode } from './create-node.js'
export type { BroadcastOptions, EthwireNode, NodeEvents, NodeStats } from './node.js'
export type { Network, NodeOptions } from './options.js'
