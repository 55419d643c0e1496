import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { describe, expect, it } from 'vitest'
import { chainFromGenesis, readGenesisFile } from '../../src/chains/index.js'
import { toHex } from '../../src/io/hex.js'
import { coded, temporaryFolder } from '../support/assertions.js'
import { sampleGenesis } from '../support/genesis.js'

// What geth computes for the sample; the interop tests ask it again.
const HASH = '5c2417df4a8d00481222622d67f0651c16116e2501744a17805ddf85de4d386d'

function saved(content: string | Uint8Array) {
  const path = join(temporaryFolder(), 'genesis.json')
  writeFileSync(path, content)
  return path
}

describe('a genesis file', () => {
  it('gives its hash, with no number passed through a double', () => {
    const chain = chainFromGenesis(sampleGenesis)
    expect(toHex(chain.genesisHash)).toBe(HASH)
    expect([chain.chainId, chain.networkId]).toEqual([2n ** 53n + 1n, 2n ** 53n + 1n])
    expect(chain.forks.at(-1)).toEqual({ name: 'prague', time: 2n ** 53n + 1n })
    expect(chainFromGenesis(sampleGenesis, { networkId: 5 }).networkId).toBe(5n)
  })

  it('is refused as an object whose numbers have lost digits', () => {
    expect(() => chainFromGenesis(JSON.parse(sampleGenesis))).toThrow(/all its digits/)
    const quoted = JSON.parse(sampleGenesis.replace(/: (\d{16,})/g, ': "$1"'))
    expect(toHex(chainFromGenesis(quoted).genesisHash)).toBe(HASH)
  })

  it.each([
    ['a byte-order mark', Buffer.from(`\ufeff${sampleGenesis}`)],
    ['CRLF', Buffer.from(sampleGenesis.replaceAll('\n', '\r\n'))],
    ['spaces around values', Buffer.from(sampleGenesis.replace(/"(0x\w+|\d+)"/g, '" $1 "'))],
    ['capitals', Buffer.from(sampleGenesis.replace(/"\w+"/g, (word) => word.toUpperCase()))],
    ['UTF-16', Buffer.from(`\ufeff${sampleGenesis}`, 'utf16le')],
  ])('is read with %s', async (_, content) => {
    expect(toHex((await readGenesisFile(saved(content))).genesisHash)).toBe(HASH)
  })

  it.each([
    ['"gasLimit": 30000000,', '', /gasLimit is missing/],
    ['30000000', '3e7', /gasLimit must be a whole number.*but is 3e7/],
    ['30000000', '-1', /gasLimit must be a whole number/],
    ['"0x42"', '"0x10000000000000000"', /nonce must be a whole number below 2\^64/],
    ['"0x6001"', '"0x600"', /alloc\.0xAbCd3+\.code must be whole bytes/],
    ['"0x7f"', '12', /storage\.0x03 must be at most 32 bytes in hex, but is 12/],
    ['"2222', '"22', /a key of alloc must be 20 bytes/],
    ['"londonBlock"', '"londonBlock "', /config\.londonBlock has spaces in its name/],
    ['"config"', '"params"', /config is missing/],
    ['"0x1234",', '"0x1234"', /not JSON at line 14, column 3/],
    ['30000000', 'NaN', /not JSON at line 14, column 15/],
    ['"daoForkBlock": null', '"enableUBTAtGenesis": true', /binary tree/],
  ])('with %s changed to %s is refused by file and field', async (from, to, problem) => {
    const path = saved(sampleGenesis.replace(from, to))
    const error = await readGenesisFile(path).catch((error) => error)
    expect(error).toEqual(coded('ERR_INVALID_GENESIS'))
    expect(error.message).toMatch(problem)
    expect(error.message).toContain(path)
  })

  it.each(['ab'.repeat(32), `"${'ab'.repeat(32)}"`])('that is a key is not quoted', async (key) => {
    const error = await readGenesisFile(saved(key)).catch((error) => error)
    expect(error).toEqual(coded('ERR_INVALID_GENESIS'))
    expect(inspect(error)).not.toContain('ababab')
  })

  it('that is missing is named', async () => {
    await expect(readGenesisFile('no/such.json')).rejects.toThrow(/cannot read no\/such\.json/)
  })
})
