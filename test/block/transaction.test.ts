import { describe, expect, it } from 'vitest'
import { recoverSenders, Transaction } from '../../src/block/index.js'
import { keccak256 } from '../../src/crypto/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { encode, encoded, view } from '../../src/rlp/index.js'
import { coded, expectBytes } from '../support/assertions.js'
import { atOffset } from '../support/backends.js'
import {
  addressOf,
  join,
  randomFields,
  randomTransaction,
  signTransaction,
} from '../support/blocks.js'
import { Random } from '../support/random.js'

const ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n
const random = new Random('transactions')
const key = random.bytes(32)
const senderOf = (bytes, options?) => recoverSenders([new Transaction(bytes)], options)[0]

/** The transaction with its fields changed after signing. */
function edited(bytes: Uint8Array, edit) {
  const prefix = bytes.subarray(0, bytes[0] < 0x80 ? 1 : 0)
  const fields = view(bytes.subarray(prefix.length)).items()
  edit(fields)
  return join(prefix, encode(fields))
}

describe('a transaction', () => {
  it('reads the example of EIP-155', () => {
    const bytes = fromHex(
      'f86c098504a817c800825208943535353535353535353535353535353535353535880de0b6b3a76400008025a028ef61340bd939bc2195fe537567866003e1a15d3c71ff63e1590620aa636276a067cbe9d8997f761aecb703304b3800ccf555c9f3dc64214b297fb1966a3b6d83',
    )
    const transaction = new Transaction(atOffset(bytes)).validate()
    const { type, chainId, nonce, gasPrice, gasLimit, value, v, maxFeePerGas } = transaction
    expect([type, chainId, nonce, gasPrice, gasLimit, value, v, maxFeePerGas]).toEqual([
      ...[0, 1n, 9n, 20_000_000_000n, 21_000n, 10n ** 18n, 37n, undefined],
    ])
    expect(toHex(transaction.to!)).toBe('35'.repeat(20))
    expect(recoverSenders([transaction])).toEqual([addressOf(fromHex('46'.repeat(32)))])
  })

  it.each([0, 1])('hashes and signs without its sidecar of version %i', (version) => {
    const bare = signTransaction(key, 3, randomFields(random, 3, 1n))
    const parts = { blobs: [random.bytes(131_072)], commitments: [random.bytes(48)], proofs: [] }
    const wrapper = [encoded(bare.subarray(1)), ...(version ? [1] : []), ...Object.values(parts)]
    const pooled = new Transaction(join([3], encode(wrapper))).validate()
    expect(pooled.sidecar?.blobs).toHaveLength(1)
    expectBytes(pooled.sidecar?.blobs[0], parts.blobs[0])
    expect(pooled.withoutBlobs().sidecar).toEqual({ version, ...parts, blobs: [] })
    expect(pooled.withoutSidecar().bytes).toEqual(bare)
    expect(Transaction.hashAll([new Transaction(pooled.bytes)])).toEqual([keccak256(bare)])
    expect(pooled.hash).toEqual(keccak256(bare))
    expect(pooled.nonce).toBe(new Transaction(bare).nonce)
    expect(recoverSenders([pooled])).toEqual([addressOf(key)])
    expect(new Transaction(bare).sidecar).toBeUndefined()
  })

  it('of an unknown type has a hash, but no fields and no sender', () => {
    const transaction = new Transaction(fromHex('7e010203')).validate()
    expect(transaction.hash).toEqual(keccak256(fromHex('7e010203')))
    expect(toHex(transaction.raw)).toBe('847e010203')
    expect(() => transaction.nonce).toThrow(coded('ERR_UNKNOWN_TRANSACTION_TYPE'))
    expect(recoverSenders([transaction])).toEqual([undefined])
  })

  it('keeps a field after the signature, which then proves no sender', () => {
    const bytes = edited(randomTransaction(random, 2), (fields) => fields.push(5))
    expect(new Transaction(bytes).validate().unknownFields).toEqual([Uint8Array.of(5)])
    expect(senderOf(bytes)).toBeUndefined()
  })

  it('is refused without a type, or as a legacy list hidden in a string', () => {
    const hidden = view(encode(randomTransaction(random, 0)))
    for (const bad of [fromHex(''), fromHex('00c0'), fromHex('80'), hidden]) {
      expect(() => new Transaction(bad)).toThrow(coded('ERR_INVALID_BLOCK_DATA'))
    }
  })

  it('names the field that is malformed', () => {
    const bytes = edited(randomTransaction(random, 2), (fields) => fields.splice(1, 1, [1]))
    expect(() => new Transaction(bytes).validate()).toThrow(/transaction\.nonce/)
  })

  it('has no getter that throws once it is validated', () => {
    const getters = Object.entries(Object.getOwnPropertyDescriptors(Transaction.prototype))
    let accepted = 0
    for (let round = 0; round < 1500; round++) {
      const bytes = random.mutate(randomTransaction(random))
      let transaction
      try {
        transaction = new Transaction(bytes)
        recoverSenders([transaction])
        if (!transaction.validate().isKnownType) continue
      } catch (error) {
        expect(error).toEqual(coded('ERR_INVALID_BLOCK_DATA'))
        continue
      }
      accepted++
      for (const [, { get }] of getters) get?.call(transaction)
    }
    expect(accepted).toBeGreaterThan(100)
  })
})

describe('senders', () => {
  it('are recovered for every type, around the ones that have none', () => {
    const expected: (Uint8Array | undefined)[] = []
    const transactions = Array.from({ length: 300 }, (_, i) => {
      const signer = random.bytes(32)
      const chainId = random.pick([undefined, 1n, 2n ** 70n])
      const bytes = signTransaction(signer, i % 5, randomFields(random, i % 5, 1n), chainId)
      const isBroken = random.below(5) === 0
      expected.push(isBroken ? undefined : addressOf(signer))
      const r = random.pick([0n, ORDER, 2n ** 256n, []])
      return new Transaction(isBroken ? edited(bytes, (fields) => fields.splice(-2, 1, r)) : bytes)
    })
    expect(recoverSenders(transactions)).toEqual(expected)
    expect(recoverSenders([])).toEqual([])
  })

  it('refuse a high s, unless the rules are those before Homestead', () => {
    const high = edited(signTransaction(key, 0, randomFields(random, 0, 1n)), (fields) => {
      fields[6] = 55n - fields[6].bigint()
      fields[8] = ORDER - fields[8].bigint()
    })
    expect(senderOf(high)).toBeUndefined()
    expect(senderOf(high, { allowHighS: true })).toEqual(addressOf(key))
  })

  it('refuse another chain when one is named, but not a transaction that names none', () => {
    for (const type of [0, 2]) {
      const bytes = signTransaction(key, type, randomFields(random, type, 5n), 5n)
      expect(senderOf(bytes, { chainId: 5n })).toEqual(addressOf(key))
      expect(senderOf(bytes, { chainId: 1n })).toBeUndefined()
    }
    const unprotected = signTransaction(key, 0, randomFields(random, 0, 1n))
    expect(senderOf(unprotected, { chainId: 5n })).toEqual(addressOf(key))
  })

  it.each([
    [0, 0],
    [0, 1],
    [0, 29],
    [0, 34],
    [2, 2],
    [2, 27],
  ])('refuse type %i with v = %i', (type, v) => {
    const bytes = edited(randomTransaction(random, type), (fields) => fields.splice(-3, 1, v))
    expect(senderOf(bytes)).toBeUndefined()
  })
})
