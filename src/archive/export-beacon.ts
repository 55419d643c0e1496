import { mkdir } from 'node:fs/promises'
import { join } from 'node:path'
import type { WaitOptions } from '../io/wait.js'
import { EMPTY } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import { type BeaconFileInfo, slotOfEra } from './beacon-file.js'
import { EraHistory, slotOfBlock } from './beacon-ssz.js'
import { type Draft, Drafts } from './draft.js'
import { mismatch, withFile } from './errors.js'
import { encodeIndex } from './index-record.js'
import { checkNetwork, formatName, shortRootOf } from './names.js'
import { Pacer } from './range.js'
import { ERA_LENGTH, RecordType } from './record-types.js'
import { checkLosesNothing } from './replacement.js'

/** SSZ bytes, by themselves or as an archive gives them. */
export type BeaconInput = Uint8Array | { readonly ssz: Uint8Array }

/** What `exportEra` takes. */
export interface ExportEraOptions extends WaitOptions {
  /** It is created if it is missing. */
  folder: string
  /** Such as `mainnet`. It starts the name of the file. */
  network: string
  /** The state at the slot that follows the era's blocks: a multiple of 8,192. */
  state: BeaconInput
}

function bytesOf(input: BeaconInput, name: string): Uint8Array {
  const ssz = input instanceof Uint8Array ? input : input?.ssz
  checkBytes(ssz, name)
  return ssz
}

/** Returns the offset of each block by its slot. */
async function writeBlocks(
  out: Draft,
  blocks: AsyncIterable<BeaconInput> | Iterable<BeaconInput>,
  history: EraHistory,
  pacer: Pacer,
): Promise<Map<bigint, number>> {
  const offsets = new Map<bigint, number>()
  let next = history.slot === 0n ? 0n : history.slot - BigInt(ERA_LENGTH)
  const skipTo = (slot: bigint): void => {
    while (next < slot) history.checkSlot(next++, undefined)
  }
  for await (const block of blocks) {
    await pacer.step()
    const ssz = bytesOf(block, 'a block')
    const slot = slotOfBlock(ssz)
    if (slot < next || slot >= history.slot) {
      throw mismatch(`the block is out of order, or not of the era before slot ${history.slot}`, {
        slot,
      })
    }
    skipTo(slot)
    history.checkSlot(next++, ssz)
    offsets.set(slot, await out.record(RecordType.beaconBlock, ssz))
  }
  skipTo(history.slot)
  return offsets
}

/**
 * Writes the Era file of one era: its signed blocks, in order, and the state after them. They are
 * checked as `verify` does. The file gets its name only when it is complete.
 */
export async function exportEra(
  blocks: AsyncIterable<BeaconInput> | Iterable<BeaconInput>,
  { folder, network, state: given, signal }: ExportEraOptions,
): Promise<BeaconFileInfo & { readonly path: string }> {
  checkNetwork(network)
  const state = bytesOf(given, 'state')
  const history = new EraHistory(state)
  const era = Number(history.slot / BigInt(ERA_LENGTH))
  if (history.slot !== slotOfEra(era)) {
    throw mismatch('the state is not at the end of an era', { slot: history.slot })
  }
  await withFile(folder, () => mkdir(folder, { recursive: true }))
  const pacer = new Pacer(signal)
  const drafts = new Drafts(folder)
  try {
    const out = await drafts.create()
    await out.record(RecordType.version, EMPTY)
    const offsets = await writeBlocks(out, blocks, history, pacer)
    const stateOffset = await out.record(RecordType.beaconState, state)
    if (era > 0) {
      const first = slotOfEra(era - 1)
      // An empty slot points to the index itself.
      const rows = Array.from({ length: ERA_LENGTH }, (_, i) => [
        offsets.get(first + BigInt(i)) ?? out.size,
      ])
      await out.write(encodeIndex(RecordType.slotIndex, out.size, first, rows))
    }
    await out.write(encodeIndex(RecordType.slotIndex, out.size, history.slot, [[stateOffset]]))
    const name = { network, era, shortRoot: shortRootOf(history.root()), profiles: [] }
    const path = join(folder, formatName(name, 'era'))
    await checkLosesNothing(path)
    await pacer.step()
    await out.publish(path)
    return { path, format: 'era', size: out.size, firstEra: era, lastEra: era, count: offsets.size }
  } finally {
    await drafts.discard()
  }
}
