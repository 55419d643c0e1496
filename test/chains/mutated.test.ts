import { expect, it } from 'vitest'
import {
  chainFromGenesis,
  checkForkId,
  decodeForkId,
  encodeForkId,
  forkIdAt,
  forkNameOf,
  mainnet,
} from '../../src/chains/index.js'
import { sampleGenesis } from '../support/genesis.js'
import { expectCodedErrors, mutateRlp, mutateText } from '../support/mutate.js'

it('a mutated fork id is judged, or refused with a code', () => {
  const head = { number: 5_000_000, timestamp: 0 }
  const refused = expectCodedErrors([encodeForkId(forkIdAt(mainnet, head))], mutateRlp, (bytes) => {
    const id = decodeForkId(bytes)
    return [checkForkId(mainnet, head, id), forkNameOf(mainnet, id)]
  })
  expect(refused).toBeGreaterThan(0)
})

/** Valid JSON, with one value or key of another kind. */
function withOddToken(random, text: string) {
  const token = random.pick([...text.matchAll(/"[^"]*"|\d+|null/g)])
  const odd = random.pick([
    'null',
    'true',
    '[]',
    '{}',
    '[{}]',
    '-0',
    '1.5',
    '""',
    '"0x"',
    '"0X1"',
    '" 1"',
    '"\\u0000"',
    '"__proto__"',
    '9'.repeat(300),
  ])
  return text.slice(0, token.index) + odd + text.slice(token.index + token[0].length)
}

it.each([
  ['bytes', mutateText],
  ['values', withOddToken],
])('a genesis with mutated %s is read, or refused with a code', (_, mutate) => {
  expect(expectCodedErrors([sampleGenesis], mutate, chainFromGenesis)).toBeGreaterThan(0)
})
