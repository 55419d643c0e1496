import { createHash } from 'node:crypto'
import { onTestFinished } from 'vitest'
import { BlockHeader } from '../../src/block/index.js'
import { Portal } from '../../src/portal/index.js'
import type { RealBlock } from '../support/chain-data.js'
import type { MemoryNetwork } from '../support/memory-network.js'
import { Random } from '../support/random.js'
import { memoryDiscv5, simulated } from '../utp/support.js'

export function sha256(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(createHash('sha256').update(bytes).digest())
}

/** A sub-network whose keys are the hashes of their content. */
export const blobs = {
  protocol: Uint8Array.of(0x50, 0xff),
  contentId: (key) => (key.length === 32 ? key : undefined),
  validate: (key, content) => Buffer.compare(key, sha256(content)) === 0,
}

export function blob(size: number, seed: number | string = 0) {
  const content = new Random(`blob ${seed}`).bytes(size)
  return { key: sha256(content), content }
}

/** A node of `blobs` on a discv5 node. The options go to the `Portal` and the sub-network alike. */
export function joinBlobs(discv5, options: any = {}) {
  const portal = new Portal(discv5, { chain: { chainId: 1 }, ...options })
  onTestFinished(() => portal.close())
  const store = options.makeStore?.(discv5.local.record.id)
  const net = portal.join(
    { ...blobs, ...options.definition },
    { maintain: false, store, ...options },
  )
  return { discv5, portal, net, store: net.store, record: discv5.local.record }
}

export function memoryPortal(network: MemoryNetwork, options = {}) {
  return joinBlobs(memoryDiscv5(network), { ...simulated(network), ...options })
}

export function headersOf(blocks: readonly RealBlock[]) {
  const headers = new Map(
    blocks.map(({ number, header }) => [BigInt(number), new BlockHeader(header)]),
  )
  return { getHeader: (number: bigint) => headers.get(number) }
}
