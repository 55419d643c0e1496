import { verifySignatures } from '../crypto/public-keys.js'
import { fromBase64Url } from '../io/base64url.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError, messageOf } from '../kernels/errors.js'
import { kernels } from '../kernels/index.js'
import { type RlpView, view } from '../rlp/view.js'
import { MAX_RECORD_SIZE, NodeRecord, type RecordParts } from './record.js'

interface Unverified extends RecordParts {
  /** Where the signed items start in `raw`. */
  readonly contentStart: number
  readonly compressedKey: Uint8Array
}

const MAX_TEXT_SIZE = 4 + (MAX_RECORD_SIZE / 3) * 4
// Larger batches are no faster, and this many fit a workspace that is reused.
const BATCH_SIZE = 128
const contents = new Uint8Array(BATCH_SIZE * MAX_RECORD_SIZE)
const ranges = new Uint32Array(BATCH_SIZE * 2)
const signatures = new Uint8Array(BATCH_SIZE * 64)
const signers = new Uint8Array(BATCH_SIZE * 33)

function invalid(problem: string, cause?: unknown): EthwireError {
  return new EthwireError('ERR_INVALID_ENR', `invalid node record: ${problem}`, { cause })
}

function latin1(item: RlpView): string {
  let text = ''
  for (const byte of item.bytes()) text += String.fromCharCode(byte)
  return text
}

/** Copies `bytes`, and checks all but the signature. */
export function readRecord(bytes: Uint8Array): Unverified {
  if (bytes.length > MAX_RECORD_SIZE) throw new Error(`it is over ${MAX_RECORD_SIZE} bytes`)
  const raw = new Uint8Array(bytes)
  const items = view(raw).cursor()
  const signature = items.next()
  const seq = items.next().bigint(8)
  const offsets = new Map<string, number>()
  let scheme: RlpView | undefined
  let signer: RlpView | undefined
  for (let previous: string | undefined; !items.done; ) {
    const keyItem = items.next()
    const key = latin1(keyItem)
    if (key === previous) throw new Error('a key is repeated')
    if (previous !== undefined && key < previous) throw new Error('the keys are not sorted')
    if (items.done) throw new Error('the last key has no value')
    const value = items.next()
    if (key === 'id') scheme = value
    else if (key === 'secp256k1') signer = value
    offsets.set(key, keyItem.end)
    previous = key
  }
  if (scheme === undefined || latin1(scheme) !== 'v4') throw new Error('its scheme is not "v4"')
  if (signer === undefined) throw new Error('it has no secp256k1 key')
  return {
    raw,
    signature: signature.bytes(64),
    seq,
    offsets,
    contentStart: signature.end,
    compressedKey: signer.bytes(33),
  }
}

/** Writes the list that was signed to `contents`, and returns where it ends. */
function writeContent({ raw, contentStart }: Unverified, start: number): number {
  const size = raw.length - contentStart
  let at = start
  // After a signature, at most 231 bytes are left, so the size takes one byte at most.
  if (size > 55) contents[at++] = 0xf8
  contents[at++] = size > 55 ? size : 0xc0 + size
  contents.set(raw.subarray(contentStart), at)
  return at + size
}

function verifyBatch(batch: readonly Unverified[]): (NodeRecord | EthwireError)[] {
  const count = batch.length
  const usedRanges = ranges.subarray(0, 2 * count)
  let end = 0
  for (const [i, parts] of batch.entries()) {
    ranges[2 * i] = end
    end = writeContent(parts, end)
    ranges[2 * i + 1] = end
    signatures.set(parts.signature, 64 * i)
    signers.set(parts.compressedKey, 33 * i)
  }
  const { keys, valid } = verifySignatures(
    kernels.keccak256Ranges(contents, usedRanges),
    signatures.subarray(0, 64 * count),
    signers.subarray(0, 33 * count),
  )
  for (let i = 0; i < 2 * count; i++) ranges[i] = 64 * ((i + 1) >> 1)
  const ids = kernels.keccak256Ranges(keys, usedRanges)
  return batch.map((parts, i) =>
    valid[i] === 1
      ? new NodeRecord(parts, keys.slice(64 * i, 64 * i + 64), ids.slice(32 * i, 32 * i + 32))
      : invalid('the signature does not match'),
  )
}

/**
 * Decodes and verifies many records, several times faster than one by one. A bad record spoils no
 * other: an ERR_INVALID_ENR error stands in its place.
 */
export function decodeRecords(encodings: readonly Uint8Array[]): (NodeRecord | EthwireError)[] {
  const read = encodings.map((bytes) => {
    checkBytes(bytes, 'a record')
    try {
      return readRecord(bytes)
    } catch (cause) {
      return invalid(messageOf(cause), cause)
    }
  })
  const wellFormed = read.filter((parts): parts is Unverified => !(parts instanceof EthwireError))
  const verified: (NodeRecord | EthwireError)[] = []
  for (let start = 0; start < wellFormed.length; start += BATCH_SIZE) {
    verified.push(...verifyBatch(wellFormed.slice(start, start + BATCH_SIZE)))
  }
  let next = 0
  return read.map((parts) =>
    parts instanceof EthwireError ? parts : (verified[next++] as NodeRecord | EthwireError),
  )
}

/** Decodes and verifies a record's RLP, which is copied. Throws ERR_INVALID_ENR. */
export function decodeRecord(bytes: Uint8Array): NodeRecord {
  const [record] = decodeRecords([bytes])
  if (record instanceof NodeRecord) return record
  throw record
}

/** The RLP inside a record's text form. Throws ERR_INVALID_ENR. */
export function recordBytes(text: string): Uint8Array {
  if (!text.startsWith('enr:')) throw invalid('it does not start with enr:')
  if (text.length > MAX_TEXT_SIZE) throw invalid(`it is over ${MAX_RECORD_SIZE} bytes`)
  // Some clients print the padding that the specification leaves out.
  const bytes = fromBase64Url(text.slice(4).replace(/==?$/, ''))
  if (bytes === undefined) throw invalid('it is not URL-safe base64')
  return bytes
}

/** Decodes and verifies the text form, `enr:...`. Throws ERR_INVALID_ENR. */
export function parseRecord(text: string): NodeRecord {
  return decodeRecord(recordBytes(String(text).trim()))
}
