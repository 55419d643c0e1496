import { describe, expect, it } from 'vitest'
import {
  chainFromGenesis,
  checkForkId,
  encodeForkId,
  forkIdAt,
  knownChains,
} from '../../src/chains/index.js'
import { sampleGenesis } from '../support/genesis.js'
import { Random } from '../support/random.js'
import { asGethJson, askGo } from './support/oracle.js'

/** Compares the fork id, and the verdict on many others, at heads on both sides of every fork. */
async function expectSameAsGeth(chain, source: string) {
  const around = (points) => [0n, ...points.flatMap((at) => (at ? [at - 1n, at, at + 1n] : []))]
  const far = 2n ** 60n
  const numbers = around([...chain.forks.map((fork) => fork.block), far])
  const times = around([chain.genesisTime, ...chain.forks.map((fork) => fork.time), far])
  const heads = [
    ...numbers.flatMap((number) => [0n, far].map((timestamp) => ({ number, timestamp }))),
    ...times.map((timestamp) => ({ number: 30_000_000n, timestamp })),
  ]
  const ours = heads.map((head) => forkIdAt(chain, head))
  const distinct = [...new Map(ours.map((id) => [id.hash.join(), id])).values()]
  const remotes = [...distinct, { hash: new Uint8Array(4), next: 0n }].flatMap(({ hash, next }) =>
    [0n, 1n, next, next + 1n, 1_500_000_000n, far].map((other) => ({ hash, next: other })),
  )
  const [geth] = await askGo('chain-facts', {
    chain: source,
    heads,
    ids: remotes.map(encodeForkId),
  })
  expect(asGethJson(chain.genesisHash), source).toBe(geth.hash)
  expect(asGethJson(ours.map(encodeForkId))).toEqual(geth.ids)
  const verdicts = heads.flatMap((head) => remotes.map((id) => checkForkId(chain, head, id)))
  expect(verdicts).toEqual(geth.verdicts)
  return geth
}

describe('chains, against geth', () => {
  it.each(knownChains)('$name has its forks, nodes and genesis', async (chain) => {
    const geth = await expectSameAsGeth(chain, chain.name)
    const { name, bootnodes, dnsTree } = { name: chain.name, ...geth }
    expect(chainFromGenesis(geth.genesis, { name, bootnodes, dnsTrees: [dnsTree] })).toEqual(chain)
  })

  it('a hand-written genesis file gives the same hash and fork ids', async () => {
    await expectSameAsGeth(chainFromGenesis(sampleGenesis), sampleGenesis)
  })

  it('so does a genesis with any mix of forks', async () => {
    const random = new Random('genesis')
    const blockForks = ['homestead', 'daoFork', 'berlin', 'london', 'mergeNetsplit']
    const timeForks = ['shanghai', 'cancun', 'prague', 'osaka', 'bpo5', 'amsterdam', 'bogota']
    const maybe = (...values) => random.pick([null, ...values])
    for (let round = 0; round < 40; round++) {
      const config = Object.fromEntries([
        ['chainId', 7],
        ...blockForks.map((name) => [`${name}Block`, maybe(0, 0, 0, 0, 10, 20)]),
        ...timeForks.map((name) => [`${name}Time`, round % 8 ? maybe(0, 50, 51, 70) : null]),
      ])
      const text = JSON.stringify({
        config,
        timestamp: maybe(50),
        number: maybe(0, 10),
        gasLimit: random.pick([0, 5000]),
        difficulty: random.pick(['0', '0x20000']),
        baseFeePerGas: maybe('0', '7'),
        excessBlobGas: maybe(3),
        blobGasUsed: maybe(4),
        slotNumber: maybe(5),
        alloc: {},
      })
      await expectSameAsGeth(chainFromGenesis(text), text)
    }
  })
})
