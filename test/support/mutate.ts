import { decode, encode } from '@ethereumjs/rlp'
import { expect } from 'vitest'
import { Random } from './random.js'

type Tree = Uint8Array | Tree[]

function oddItem(random: Random): Tree {
  const size = random.pick([0, 1, 2, 4, 5, 8, 9, 16, 20, 31, 32, 33, 64, 65])
  const filled = new Uint8Array(size).fill(random.pick([0, 1, 0x80, 0xff]))
  return random.pick<Tree>([filled, filled, random.bytes(size), [], [filled], [[]]])
}

function reshaped(random: Random, tree: Tree): Tree {
  if (random.below(Array.isArray(tree) ? 8 : 2) === 0) return oddItem(random)
  if (!Array.isArray(tree)) return random.mutate(tree)
  if (tree.length === 0) return [oddItem(random)]
  const at = random.below(tree.length)
  const item = tree[at] as Tree
  const change = random.below(8)
  if (change === 0) return tree.toSpliced(at, 1)
  if (change === 1) return tree.toSpliced(at, 0, random.pick([item, oddItem(random)]))
  return tree.with(at, reshaped(random, item))
}

/** Well-formed RLP with one item changed, removed or added, which gets past the length checks. */
export function mutateRlp(random: Random, bytes: Uint8Array): Uint8Array {
  return random.below(4) === 0 ? random.mutate(bytes) : encode(reshaped(random, decode(bytes)))
}

/** One to three changed, removed or added bytes. */
export function mutateBytes(random: Random, bytes: Uint8Array): Uint8Array {
  const once = random.mutate(bytes)
  return random.below(3) === 0 ? random.mutate(random.mutate(once)) : once
}

export function mutateText(random: Random, text: string): string {
  return Buffer.from(mutateBytes(random, Buffer.from(text))).toString()
}

/**
 * Gives `read` mutations of valid samples. It must accept each sample, and for a mutation return
 * or throw a coded error. Returns how many mutations it refused.
 */
export function expectCodedErrors<Input>(
  samples: readonly Input[],
  mutate: (random: Random, sample: Input) => Input,
  read: (input: Input) => unknown,
  count = 500,
): number {
  for (const sample of samples) read(sample)
  const random = new Random(expect.getState().currentTestName ?? '')
  let refused = 0
  for (let i = 0; i < count; i++) {
    const input = mutate(random, random.pick(samples))
    try {
      read(input)
    } catch (cause) {
      const { name, code } = cause as { name?: string; code?: string }
      if (name !== 'EthwireError' || code === 'ERR_INTERNAL' || code === 'ERR_CALLBACK') {
        const shown = input instanceof Uint8Array ? Buffer.from(input).toString('hex') : input
        throw new Error(`${cause} for ${String(shown).slice(0, 2000)}`, { cause })
      }
      refused++
    }
  }
  return refused
}
