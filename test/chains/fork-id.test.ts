import { describe, expect, it } from 'vitest'
import {
  chainByName,
  checkForkId,
  decodeForkId,
  defineChain,
  encodeForkId,
  forkIdAt,
  forkNameOf,
  mainnet,
} from '../../src/chains/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { coded } from '../support/assertions.js'

const id = (hash: string, next: number | bigint) => ({ hash: fromHex(hash), next: BigInt(next) })
const at = (number: number, timestamp = 0) => ({ number, timestamp })
const withForks = (forks, genesisTime = 0) => defineChain({ ...mainnet, forks, genesisTime })

describe('fork ids', () => {
  it.each([
    [0, 0, 'fc64ec04', 1_150_000],
    [1_149_999, 0, 'fc64ec04', 1_150_000],
    [1_150_000, 0, '97c2c34c', 1_920_000],
    [1_920_000, 0, '91d1f948', 2_463_000],
    [2_463_000, 0, '7a64da13', 2_675_000],
    [2_675_000, 0, '3edd5b10', 4_370_000],
    [4_370_000, 0, 'a00bc324', 7_280_000],
    [7_280_000, 0, '668db0af', 9_069_000],
    [15_050_000, 0, 'f0afd0e3', 1_681_338_455],
    [20_000_000, 1_681_338_455, 'dce96c2d', 1_710_338_135],
  ])('of mainnet at block %i and time %i have the published hash', (number, time, hash, next) => {
    expect(forkIdAt(mainnet, at(number, time))).toEqual(id(hash, next))
  })

  it.each([
    [7_987_396, '668db0af', 0, 'compatible'],
    [7_987_396, '668db0af', 2n ** 64n - 1n, 'compatible'],
    [7_279_999, 'a00bc324', 7_280_000, 'compatible'],
    [7_987_396, 'a00bc324', 7_280_000, 'compatible'],
    [7_987_396, '3edd5b10', 4_370_000, 'compatible'],
    [7_279_999, '668db0af', 0, 'compatible'],
    [7_987_396, 'a00bc324', 0, 'remote-stale'],
    [7_987_396, '5cddc0e1', 0, 'incompatible'],
    [7_279_999, 'a00bc324', 7_279_999, 'incompatible'],
  ])('at block %i judge %s with next %i as EIP-2124 does', (number, hash, next, verdict) => {
    expect(checkForkId(mainnet, at(number), id(hash, next))).toBe(verdict)
  })

  it('accept a peer that is behind only if it knows of the fork we have passed', () => {
    for (const fork of [{ block: 20 }, { time: 20 }]) {
      const chain = withForks([{ name: 'first', ...fork }])
      expect(checkForkId(chain, at(25, 25), id('fc64ec04', 20))).toBe('compatible')
      expect(checkForkId(chain, at(25, 25), id('fc64ec04', 0))).toBe('remote-stale')
    }
  })

  it('count equal fork points once, and skip those at genesis', () => {
    const plain = withForks([
      { name: 'a', block: 20 },
      { name: 'b', time: 500 },
    ])
    const forks = [{ time: 500 }, { block: 0 }, { block: 20 }, { time: 100 }, { time: 7 }]
    const crowded = withForks(
      [...forks.map((fork) => ({ name: 'c', ...fork })), ...plain.forks],
      100,
    )
    for (const head of [at(0, 100), at(20, 499), at(21, 500)]) {
      expect(forkIdAt(crowded, head)).toEqual(forkIdAt(plain, head))
    }
  })

  it.each([
    [0n, '80'],
    [5n, '05'],
    [256n, '820100'],
    [2n ** 53n + 1n, '8720000000000001'],
    [2n ** 64n - 1n, '88ffffffffffffffff'],
  ])('carry a next of %i exactly, in the fewest bytes', (next, hex) => {
    const bytes = encodeForkId(id('deadbeef', next))
    expect(toHex(bytes.subarray(1))).toBe(`84deadbeef${hex}`)
    expect(decodeForkId(bytes)).toEqual(id('deadbeef', next))
    expect(forkIdAt(withForks([{ name: 'far', block: next }]), at(0)).next).toBe(next)
  })

  it('are named after the last fork passed', () => {
    const names = ['fc64ec04', '668db0af', 'dce96c2d', '00000000'].map((hash) =>
      forkNameOf(mainnet, id(hash, 0)),
    )
    expect(names).toEqual(['genesis', 'petersburg', 'shanghai', undefined])
  })
})

describe('a chain', () => {
  it('is found by name, and the error lists the names', () => {
    expect(chainByName('Mainnet')).toBe(mainnet)
    expect(() => chainByName('goerli')).toThrow(/mainnet, sepolia, hoodi/)
  })

  it.each([
    { networkId: 2 ** 53 },
    { networkId: -1n },
    { networkId: 2n ** 64n },
    { genesisHash: '0x1234' },
    { forks: [{ name: 'both', block: 1, time: 1 }] },
    { forks: [{ name: 'neither' }] },
    { bootnodes: 'enode://' },
  ])('refuses %o', (values) => {
    expect(() => defineChain({ ...mainnet, ...values })).toThrow(coded('ERR_INVALID_ARGUMENT'))
  })
})
