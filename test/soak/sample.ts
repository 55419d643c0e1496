// What the process of the node holds at one moment.
import { readdirSync } from 'node:fs'
import { setImmediate } from 'node:timers/promises'
import type { EthwireNode } from 'ethwire'
import type { Peer } from 'ethwire/rlpx'
import { type Counts, tally } from './tally.js'

export interface Sample {
  readonly peers: number
  /** Inbound and outbound sockets that are not peers. */
  readonly handshakes: number
  /** Ended connections that the garbage collector could not free. */
  readonly retained: number
  readonly descriptors: number
  readonly heap: number
  readonly buffers: number
  readonly resident: number
  readonly cpuSeconds: number
  readonly droppedDatagrams: number
  readonly counts: Counts
}

let ended: WeakRef<Peer>[] = []

export function expectFreed(peer: Peer): void {
  ended.push(new WeakRef(peer))
}

export async function takeSample(node: EthwireNode): Promise<Sample> {
  const { gc } = globalThis
  if (gc === undefined) throw new Error('the node must run with --expose-gc')
  gc()
  // The addon frees its memory a turn after the collection.
  await setImmediate()
  ended = ended.filter((peer) => peer.deref() !== undefined)
  const { peers, accepting, dialling, discv4, discv5 } = node.stats()
  const { heapUsed, external, rss } = process.memoryUsage()
  const { user, system } = process.cpuUsage()
  const dropped = [discv4, discv5].flatMap((stats) => Object.values(stats?.dropped ?? {}))
  return {
    peers,
    handshakes: accepting + dialling,
    retained: ended.length,
    descriptors: readdirSync('/dev/fd').length,
    heap: heapUsed,
    buffers: external,
    resident: rss,
    cpuSeconds: (user + system) / 1e6,
    droppedDatagrams: dropped.reduce((sum, count) => sum + count, 0),
    counts: tally,
  }
}
