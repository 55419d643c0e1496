import { once } from 'node:events'
import { onTestFinished } from 'vitest'
import { BlockHeader } from '../../src/block/index.js'
import { eth, lookUpHeaders } from '../../src/eth/index.js'
import { toHex } from '../../src/io/hex.js'
import { createNode } from '../../src/node/index.js'
import { encode } from '../../src/rlp/index.js'
import { headerFields } from './blocks.js'
import { testProtocol } from './raw-peer.js'

/** A node on a free loopback port, without discovery unless asked, closed when the test ends. */
export async function testNode(options = {}) {
  const quiet = 'bootnodes' in options ? {} : { discv4: false, discv5: false }
  const node = await createNode({
    host: '127.0.0.1',
    protocols: [testProtocol],
    ...quiet,
    ...options,
  })
  onTestFinished(() => node.close())
  return node
}

/** Resolves once `condition` holds, looking again at each of the node's events. */
export async function until(node, condition) {
  while (!condition()) {
    const done = new AbortController()
    const events = ['peer', 'disconnect', 'failure']
    await Promise.race(events.map((name) => once(node, name, done).catch(() => {})))
    done.abort()
  }
}

export function untilPeers(node, count) {
  return until(node, () => node.connectedPeers.length === count)
}

/** eth for a chain, serving `count` linked headers. */
export function servingHeaders(chain, count, handlers = {}) {
  const headers: BlockHeader[] = []
  while (headers.length < count) {
    headers.push(new BlockHeader(encode(headerFields(headers.length, headers.at(-1)?.hash))))
  }
  const source = {
    byNumber: (number) => headers[Number(number)],
    byHash: (hash) => headers.find((header) => toHex(header.hash) === toHex(hash)),
  }
  const getBlockHeaders = (query) => lookUpHeaders(source, query)
  const protocol = eth({ chain, head: headers.at(-1), handlers: { getBlockHeaders, ...handlers } })
  return { headers, protocol }
}
