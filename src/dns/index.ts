export {
  DnsClient,
  type DnsClientOptions,
  type SyncOptions,
  type TreeWalkOptions,
} from './client.js'
export { createTxtResolver, type TxtResolver } from './resolver.js'
export { type SignedTree, signTree, type TreeContent } from './sign-tree.js'
export type { SyncedTree, SyncResult } from './sync.js'
export { formatTreeUrl, parseTreeUrl, type TreeLink } from './url.js'
