import { ssz } from '@lodestar/types'
import { describe, expect, it } from 'vitest'
import { encode } from '../../src/rlp/index.js'
import { compressFramed } from '../../src/snappy/index.js'
import { collect } from '../support/connected.js'
import {
  concat,
  makeChain,
  opened,
  patched,
  rebuilt,
  unframe,
  verified,
  words,
  written,
} from './support.js'

/** A proof with a true branch from the block's hash to a beacon block, and zeros beyond that. */
function beaconProof(fork: string, type: string, blockHash: Uint8Array) {
  const { BeaconBlock } = ssz[fork]
  const block = BeaconBlock.defaultViewDU()
  block.body.executionPayload.blockHash = blockHash
  const root = block.hashTreeRoot()
  const { gindex } = BeaconBlock.getPathInfo(['body', 'executionPayload', 'blockHash'])
  const branch: Uint8Array[] = []
  let { node } = block
  for (const bit of gindex.toString(2).slice(1)) {
    branch.unshift((bit === '1' ? node.left : node.right).root)
    node = bit === '1' ? node.right : node.left
  }
  const history = new Uint8Array(32 * (fork === 'bellatrix' ? 14 : 13))
  return { type, ssz: concat(history, root, ...branch, words(77)) }
}

describe('an Ere file across the merge', () => {
  const tamper = (fields, number) => number === 4 && fields.push(0, 0, new Uint8Array(32))
  const forks = [
    undefined,
    undefined,
    ['bellatrix', 'historicalRoots'],
    ['capella', 'historicalSummariesCapella'],
    ['deneb', 'historicalSummariesDeneb'],
  ] as const
  const blocks = makeChain(5, { merge: 2, tamper }).map((block, i) => ({
    ...block,
    proof: forks[i] && beaconProof(forks[i][0], forks[i][1], block.header.hash),
  }))

  it('computes the proofs before the merge, keeps the others, and says what it checked', async () => {
    const { path } = await written(blocks, 'ere')
    expect(path).toMatch(/-[0-9a-f]{8}\.ere$/)
    const proofs = (await collect(await opened(path))).map(({ proof }) => proof)
    expect(proofs[1].type).toBe('historicalHashes')
    expect(proofs.slice(2)).toEqual(blocks.slice(2).map(({ proof }) => proof))
    const { checked, unchecked } = await verified(path)
    expect(checked).toContain('accumulatorProofs')
    expect(unchecked.map(({ check }) => check)).toEqual(['beaconProofs', 'canonical'])
  })

  it('is caught with a wrong proof of any type', async () => {
    const { bytes } = await written(blocks, 'ere')
    const withProof = (nth: number, change: (rlp: Uint8Array) => Uint8Array) =>
      rebuilt(bytes, (records) => {
        const proof = records.filter(({ type }) => type === '0b00')[nth]
        proof.data = compressFramed(change(unframe(proof.data)))
        return records
      })
    for (const nth of [0, 1, 2, 3, 4]) {
      const flipped = withProof(nth, (rlp) => patched(rlp, -40, [rlp.at(-40)! ^ 1]))
      await expect(verified(flipped)).rejects.toThrow(/the proof (leads|does not lead) to/)
    }
    const mistyped = withProof(2, () => encode([3, blocks[2].proof!.ssz]))
    await expect(verified(mistyped)).rejects.toThrow(/block 2: .* must be historicalRoots/)
    const unknown = withProof(2, () => encode([4, blocks[2].proof!.ssz]))
    await expect(verified(unknown)).rejects.toThrow(/block 2, .* proof record is damaged/)
  })

  it('is caught with proofs that agree on too long an accumulator', async () => {
    const longer = rebuilt((await written(blocks, 'ere')).bytes, (records) => {
      for (const proof of records.filter(({ type }) => type === '0b00').slice(0, 2)) {
        proof.data = compressFramed(patched(unframe(proof.data), -32, [3]))
      }
      return records
    })
    await expect(verified(longer)).rejects.toThrow(/not to these blocks' accumulator/)
  })

  it('does not claim to have checked proofs whose epoch it has only part of', async () => {
    const archive = await opened((await written(blocks, 'ere')).path)
    const { path } = await written(archive.blocks({ count: 1 }), 'ere')
    expect((await verified(path)).unchecked[0].check).toBe('accumulatorProofs')
  })
})
