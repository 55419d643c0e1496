import { setImmediate as nextTurn } from 'node:timers/promises'
import { concatBytes } from '../bytes.js'
import { checkBytes, countRecords } from '../checks.js'
import { lazyRequire } from '../lazy-require.js'
import type { KeyBatch, Secp256k1Kernels } from '../secp256k1.js'

const secp256k1 = lazyRequire<typeof import('secp256k1')>('secp256k1')

const UNCOMPRESSED_PREFIX = Uint8Array.of(4)
/** About a millisecond of work. */
const RECOVERIES_IN_A_TURN = 16

// The package throws for invalid public data, which is an ordinary outcome here.
function unlessInvalid<Result>(operation: () => Result): Result | undefined {
  try {
    return operation()
  } catch {
    return undefined
  }
}

function parsePublicKey(publicKey: Uint8Array): Uint8Array | undefined {
  checkBytes(publicKey, 'publicKey')
  const encoded =
    publicKey.length === 64 ? concatBytes([UNCOMPRESSED_PREFIX, publicKey]) : publicKey
  if (encoded.length === 65 && encoded[0] !== 4) return undefined
  const { publicKeyConvert } = secp256k1()
  return unlessInvalid(() => publicKeyConvert(encoded, false).slice(1))
}

function recoverPublicKey(hash: Uint8Array, signature: Uint8Array): Uint8Array | undefined {
  checkBytes(hash, 'hash', 32)
  checkBytes(signature, 'signature', 65)
  const { ecdsaRecover } = secp256k1()
  const recoveryId = signature[64] as number
  return unlessInvalid(() =>
    ecdsaRecover(signature.subarray(0, 64), recoveryId, hash, false).slice(1),
  )
}

function verifySignature(hash: Uint8Array, signature: Uint8Array, publicKey: Uint8Array): boolean {
  checkBytes(hash, 'hash', 32)
  checkBytes(signature, 'signature', 64)
  const key = parsePublicKey(publicKey)
  if (key === undefined) return false
  const { ecdsaVerify } = secp256k1()
  const prefixed = concatBytes([UNCOMPRESSED_PREFIX, key])
  return unlessInvalid(() => ecdsaVerify(signature, hash, prefixed)) === true
}

function record(records: Uint8Array, size: number, index: number): Uint8Array {
  return records.subarray(index * size, (index + 1) * size)
}

function collectKeys(count: number, keyAt: (index: number) => Uint8Array | undefined): KeyBatch {
  const batch = { keys: new Uint8Array(count * 64), valid: new Uint8Array(count) }
  for (let i = 0; i < count; i++) {
    const key = keyAt(i)
    if (key === undefined) continue
    batch.keys.set(key, i * 64)
    batch.valid[i] = 1
  }
  return batch
}

function recoverPublicKeys(hashes: Uint8Array, signatures: Uint8Array): KeyBatch {
  const count = countRecords(hashes, 'hashes', 32)
  checkBytes(signatures, 'signatures', count * 65)
  return collectKeys(count, (i) =>
    recoverPublicKey(record(hashes, 32, i), record(signatures, 65, i)),
  )
}

async function recoverInTurns(hashes: Uint8Array, signatures: Uint8Array): Promise<KeyBatch> {
  const parts: KeyBatch[] = []
  for (let i = 0; i * RECOVERIES_IN_A_TURN * 32 < hashes.length; i++) {
    await nextTurn()
    parts.push(
      recoverPublicKeys(
        record(hashes, RECOVERIES_IN_A_TURN * 32, i),
        record(signatures, RECOVERIES_IN_A_TURN * 65, i),
      ),
    )
  }
  return {
    keys: concatBytes(parts.map((part) => part.keys)),
    valid: concatBytes(parts.map((part) => part.valid)),
  }
}

// The package cannot use the thread pool, so the work is spread over turns of the event loop.
function recoverPublicKeysAsync(hashes: Uint8Array, signatures: Uint8Array): Promise<KeyBatch> {
  checkBytes(signatures, 'signatures', countRecords(hashes, 'hashes', 32) * 65)
  return recoverInTurns(new Uint8Array(hashes), new Uint8Array(signatures))
}

function verifySignatures(
  hashes: Uint8Array,
  signatures: Uint8Array,
  publicKeys: Uint8Array,
): KeyBatch {
  const count = countRecords(hashes, 'hashes', 32)
  checkBytes(signatures, 'signatures', count * 64)
  checkBytes(publicKeys, 'publicKeys', count * 33)
  return collectKeys(count, (i) => {
    const key = parsePublicKey(record(publicKeys, 33, i))
    if (key === undefined) return undefined
    return verifySignature(record(hashes, 32, i), record(signatures, 64, i), key) ? key : undefined
  })
}

export const portableSecp256k1: Secp256k1Kernels = {
  parsePublicKey,
  recoverPublicKey,
  verifySignature,
  recoverPublicKeys,
  recoverPublicKeysAsync,
  verifySignatures,
}
