import { keccak256 } from '../crypto/keccak.js'
import { publicKeyOf, sign } from '../crypto/private-keys.js'
import { compressPublicKey } from '../crypto/public-keys.js'
import { ipToBytes } from '../io/ip.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError, invalidArgument, messageOf } from '../kernels/errors.js'
import { encode, type RlpInput } from '../rlp/encode.js'
import { readRecord } from './decode.js'
import { MAX_RECORD_SIZE, NodeRecord } from './record.js'

/** Values by key. One that is undefined is left out. */
export type RecordEntries =
  Readonly<Record<string, RlpInput | undefined>> | Iterable<readonly [string, RlpInput | undefined]>

/** What a record says. `id` and `secp256k1` come from the key that signs it. */
export interface RecordContent {
  /** From 0 to 2^64 - 1. */
  seq: bigint | number
  ip?: string | undefined
  tcp?: number | undefined
  udp?: number | undefined
  ip6?: string | undefined
  tcp6?: number | undefined
  udp6?: number | undefined
  /** Any other pairs. The fields above win over a pair with the same key. */
  entries?: RecordEntries | undefined
}

const SCHEME = Uint8Array.of(0x76, 0x34)

/** The pairs of either form of `RecordEntries`. */
export function pairsOf(entries: RecordEntries): Iterable<readonly [string, RlpInput | undefined]> {
  return Symbol.iterator in entries ? entries : Object.entries(entries)
}

/** Throws unless `seq` fits a record. */
export function checkSeq(seq: bigint | number): bigint {
  const isWhole = typeof seq === 'bigint' || Number.isSafeInteger(seq)
  if (isWhole && seq >= 0 && seq < 2n ** 64n) return BigInt(seq)
  throw invalidArgument('seq must be an exact integer from 0 to 2^64 - 1')
}

function keyBytes(key: string): Uint8Array {
  const bytes = Buffer.from(key, 'latin1')
  if (bytes.toString('latin1') === key) return bytes
  throw invalidArgument(`the key "${key}" has a character that is not one byte`)
}

function endpointPairs(content: RecordContent): [string, RlpInput][] {
  const pairs: [string, RlpInput][] = []
  for (const key of ['ip', 'ip6'] as const) {
    if (content[key] === undefined) continue
    const bytes = ipToBytes(content[key])
    if (bytes?.length !== (key === 'ip' ? 4 : 16)) {
      throw invalidArgument(`${key} must be an IPv${key === 'ip' ? 4 : 6} address`)
    }
    pairs.push([key, bytes])
  }
  for (const key of ['tcp', 'udp', 'tcp6', 'udp6'] as const) {
    if (content[key] !== undefined) pairs.push([key, checkInteger(content[key], key, 1, 65_535)])
  }
  return pairs
}

/** Builds a record and signs it. Throws ERR_ENR_TOO_LARGE if it would be over 300 bytes. */
export function signRecord(content: RecordContent, privateKey: Uint8Array): NodeRecord {
  const publicKey = publicKeyOf(privateKey)
  const pairs = new Map([...pairsOf(content.entries ?? []), ...endpointPairs(content)])
  pairs.set('id', SCHEME).set('secp256k1', compressPublicKey(publicKey))
  const items: RlpInput[] = [checkSeq(content.seq)]
  for (const key of [...pairs.keys()].sort()) {
    const value = pairs.get(key)
    if (value !== undefined) items.push(keyBytes(key), value)
  }
  const signature = sign(keccak256(encode(items)), privateKey).subarray(0, 64)
  const raw = encode([signature, ...items])
  if (raw.length > MAX_RECORD_SIZE) {
    const problem = `the record would be ${raw.length} bytes, and the limit is ${MAX_RECORD_SIZE}`
    throw new EthwireError('ERR_ENR_TOO_LARGE', problem)
  }
  try {
    return new NodeRecord(readRecord(raw), publicKey, keccak256(publicKey))
  } catch (cause) {
    throw invalidArgument(`an encoded value is not one RLP item: ${messageOf(cause)}`)
  }
}
