// Compiled, never run: each line that expects an error must be refused by the published types.
import type { BlockHeader } from 'ethwire/block'
import { mainnet } from 'ethwire/chains'
import { announceToAll, type EthSession, eth, ethMessages, lookUpHeaders } from 'ethwire/eth'
import type { Peer } from 'ethwire/rlpx'
import { snap } from 'ethwire/snap'

declare const peer: Peer
declare const head: BlockHeader
const hashes = [head.hash]
const range = { earliestBlock: 0n, latestBlock: head.number, latestHash: head.hash }
const source = { byNumber: () => head, byHash: async () => undefined }

const handlers = {
  getBlockBodies: (asked: readonly Uint8Array[]) => asked.map(async () => undefined),
}
const any = peer.use(eth({ chain: mainnet, head, handlers }))
eth({ chain: mainnet, handlers: { getBlockHeaders: (query) => lookUpHeaders(source, query) } })
export const headers: BlockHeader[] = await any.getBlockHeaders({ start: 23_000_000n, limit: 64 })
any.announce('NewPooledTransactionHashes', { transactions: [] })
await any.requestRaw('GetBlockBodies', { hashes })
// @ts-expect-error: not every version has it
any.getBlockAccessLists(hashes)
// @ts-expect-error: not every version has it
any.announce('BlockRangeUpdate', range)
// @ts-expect-error: not every version has it
any.requestRaw('GetNodeData', { hashes })
// @ts-expect-error: a reply is not announced
any.announce('BlockBodies', { bodies: [] })
// @ts-expect-error: the fields are another request's
any.requestRaw('GetBlockHeaders', { hashes })
if (any.has('BlockRangeUpdate')) any.announce('BlockRangeUpdate', range)
if (any.has('GetCells')) await any.getBlockAccessLists(hashes)
for await (const { type, data } of any.announcements()) {
  if (type === 'NewPooledTransactionHashes') await any.getPooledTransactions(data.hashes)
}

const newest = peer.use(eth({ chain: mainnet, versions: [71, 72] }))
await newest.getBlockAccessLists(hashes)
// @ts-expect-error: eth/71 lacks it
newest.getCells({ hashes, cellMask: new Uint8Array(16) })
// @ts-expect-error: only eth/66 has it
newest.getNodeData(hashes)
const sessions: EthSession[] = [any, newest]
announceToAll(sessions, 'BlockRangeUpdate', range)

// @ts-expect-error: no such version
eth({ chain: mainnet, versions: [65] })
// @ts-expect-error: eth/67 took it away
ethMessages[67].GetNodeData

const state = peer.use(snap())
await state.getAccountRange({ root: head.stateRoot })
// @ts-expect-error: snap/2 lacks it
state.getTrieNodes({ root: head.stateRoot, paths: [] })
await peer.use(snap({ versions: [1] })).getTrieNodes({ root: head.stateRoot, paths: [] })
