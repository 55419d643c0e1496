// A made-up beacon chain, in Lodestar's types.
import { ssz } from '@lodestar/types'
import { Random } from '../support/random.js'

/** The eras from 1 on, with blocks in these slots. */
export function makeEras(slots: number[], fork = 'phase0', seed = 'beacon') {
  const types = ssz[fork]
  const random = new Random(seed)
  const genesisValidatorsRoot = random.bytes(32)
  let latest = random.bytes(32)
  return Array.from({ length: (Math.max(...slots) >> 13) + 1 }, (_, i) => {
    const state = { ...types.BeaconState.defaultValue(), genesisValidatorsRoot }
    const blocks: { slot: bigint; ssz: Uint8Array }[] = []
    const stateRoots = random.bytes(32 * 8192)
    for (let position = 0; position < 8192; position++) {
      const slot = 8192 * i + position
      const stateRoot = stateRoots.subarray(32 * position, 32 * position + 32)
      if (slots.includes(slot)) {
        const block = types.SignedBeaconBlock.defaultValue()
        Object.assign(block.message, { slot, parentRoot: latest, stateRoot })
        block.message.body.graffiti = random.bytes(32)
        latest = types.BeaconBlock.hashTreeRoot(block.message)
        blocks.push({ slot: BigInt(slot), ssz: types.SignedBeaconBlock.serialize(block) })
      }
      state.blockRoots[position] = latest
      state.stateRoots[position] = stateRoot
    }
    state.slot = 8192 * (i + 1)
    const root = () => ssz.phase0.HistoricalBatch.hashTreeRoot(state)
    return { blocks, state: types.BeaconState.serialize(state), root, genesisValidatorsRoot }
  })
}

export function makeGenesisState(genesisValidatorsRoot: Uint8Array): Uint8Array {
  const { BeaconState } = ssz.phase0
  return BeaconState.serialize({ ...BeaconState.defaultValue(), genesisValidatorsRoot })
}
