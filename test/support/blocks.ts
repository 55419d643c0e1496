// Made-up block data, built with none of the code in src/block.
import { keccak256, publicKeyOf, sign } from '../../src/crypto/index.js'
import { encode, encoded, type RlpInput } from '../../src/rlp/index.js'
import type { Random } from './random.js'

const NONE = new Uint8Array(0)

export function join(...parts: ArrayLike<number>[]): Uint8Array {
  return new Uint8Array(Buffer.concat(parts.map((part) => Uint8Array.from(part))))
}

function toBigint(bytes: Uint8Array): bigint {
  return BigInt(`0x${Buffer.from(bytes).toString('hex')}`)
}

export function addressOf(privateKey: Uint8Array): Uint8Array {
  return keccak256(publicKeyOf(privateKey)).slice(12)
}

/** The EIP-2718 bytes of a transaction. `chainId` protects a legacy one. */
export function signTransaction(
  privateKey: Uint8Array,
  type: number,
  fields: RlpInput[],
  chainId?: bigint,
): Uint8Array {
  const prefix = type === 0 ? [] : [type]
  const isProtected = type === 0 && chainId !== undefined
  const signed = encode(isProtected ? [...fields, chainId, 0, 0] : fields)
  const signature = sign(keccak256(join(prefix, signed)), privateKey)
  const base = isProtected ? 35n + 2n * chainId : type === 0 ? 27n : 0n
  const scalars = [signature.subarray(0, 32), signature.subarray(32, 64)].map(toBigint)
  return join(prefix, encode([...fields, base + BigInt(signature[64] as number), ...scalars]))
}

/** The unsigned fields of a transaction of each type, with random values. */
export function randomFields(random: Random, type: number, chainId: bigint): RlpInput[] {
  const amount = (): bigint => toBigint(join([0], random.bytes(random.size(32))))
  const some = (make: () => RlpInput): RlpInput[] => Array.from({ length: random.size(3) }, make)
  const to = type < 3 && random.below(4) === 0 ? NONE : random.bytes(20)
  const nonce = random.size(2 ** 40)
  const call = [random.size(2 ** 30), to, amount(), random.bytes(random.size(400))]
  const accessList = some(() => [random.bytes(20), some(() => random.bytes(32))])
  if (type === 0) return [nonce, amount(), ...call]
  if (type === 1) return [chainId, nonce, amount(), ...call, accessList]
  const fields = [chainId, nonce, amount(), amount(), ...call, accessList]
  if (type === 3) fields.push(amount(), [random.bytes(32), ...some(() => random.bytes(32))])
  if (type === 4) fields.push([[chainId, random.bytes(20), nonce, 1, amount(), amount()]])
  return fields
}

export function randomTransaction(
  random: Random,
  type = random.below(5),
  chainId = 1n,
): Uint8Array {
  return signTransaction(random.bytes(32), type, randomFields(random, type, chainId), chainId)
}

/** EIP-2718 bytes as an item of a list. */
export function asItem(envelope: Uint8Array): RlpInput {
  return (envelope[0] as number) >= 0xc0 ? encoded(envelope) : envelope
}

/** A receipt in the form of eth/69, with one log of `dataSize` bytes. */
export function receiptWithLog(random: Random, type: number, dataSize: number): RlpInput[] {
  const topics = Array.from({ length: random.below(5) }, () => random.bytes(32))
  const log = [random.bytes(20), topics, new Uint8Array(dataSize).fill(random.below(256))]
  return [type, random.below(2), 21_000 + random.size(2 ** 24), [log]]
}

/** The fifteen fields of a header from before London. */
export function headerFields(
  number: number,
  parentHash: Uint8Array = new Uint8Array(32),
): RlpInput[] {
  const hash = (fill: number): Uint8Array => new Uint8Array(32).fill(fill)
  const coinbase = new Uint8Array(20).fill(2)
  const roots = [hash(3), hash(4), hash(5)]
  const numbers = [131_072, number, 30_000_000, 21_000, 1000 + number]
  const seal = [Uint8Array.of(1, 2), hash(6), new Uint8Array(8).fill(7)]
  return [parentHash, hash(1), coinbase, ...roots, new Uint8Array(256), ...numbers, ...seal]
}
