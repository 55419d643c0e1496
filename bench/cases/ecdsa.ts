import { backend } from 'ethwire'
import {
  type KeyBatch,
  recoverPublicKey,
  recoverPublicKeys,
  recoverPublicKeysAsync,
  verifySignatures,
} from 'ethwire/crypto'
import secp256k1 from 'secp256k1'
import { Random } from '../../test/support/random.js'
import { type Entry, pack, signedEntry } from '../../test/support/signatures.js'
import { asyncRate, type BenchCase, check, type Runner, repeating } from '../support/case.js'
import { startGo } from '../support/other-process.js'
import { sameBytes } from '../support/payloads.js'

const COUNT = 512
const BATCH = 64
const LARGE_BATCH = 4096
/** The size of Node's thread pool. */
const THREADS = 4

const random = new Random('ecdsa')
const all = Array.from({ length: LARGE_BATCH }, () => signedEntry(random))
const entries = all.slice(0, COUNT)
const batches = Array.from({ length: COUNT / BATCH }, (_, i) =>
  pack(entries.slice(i * BATCH, (i + 1) * BATCH)),
)
const signers = Buffer.concat(
  all.map(({ key }) => secp256k1.publicKeyConvert(key, false).subarray(1)),
)

/** `findKeys` gives the signers of `entries` in order, in one piece or in many. */
function finding(findKeys: () => (Uint8Array | undefined)[]): Runner {
  return repeating(COUNT, findKeys, (keys) =>
    sameBytes(Buffer.concat(keys as Uint8Array[]), signers.subarray(0, COUNT * 64)),
  )
}

function packageRecover({ hash, signature }: Entry): Uint8Array {
  const recoveryId = signature[64] as number
  return secp256k1.ecdsaRecover(signature.subarray(0, 64), recoveryId, hash, false).subarray(1)
}

function packageVerify({ hash, signature, key }: Entry): boolean {
  return secp256k1.ecdsaVerify(signature.subarray(0, 64), hash, key)
}

function onThePool(): Runner {
  const { recovery } = pack(all)
  return {
    async sample(ms: number): Promise<number> {
      let last: KeyBatch | undefined
      const figure = await asyncRate(ms, async () => {
        last = await recoverPublicKeysAsync(...recovery)
        return LARGE_BATCH
      })
      check(last && sameBytes(last.keys, signers), 'a key differs')
      return figure
    },
  }
}

function geth(work: string, count = COUNT, threads = 1): Runner | string {
  return startGo('bench-ecdsa', [work, String(count), String(threads)])
}

const common = { unit: 'signatures/s', sampleMs: 100 }
const note = backend.ifma ? undefined : 'no AVX-512 IFMA here, so batches take the scalar path'

export const cases: BenchCase[] = [
  {
    ...common,
    name: 'ecdsa/recover-batches-of-64',
    note,
    contenders: [
      {
        name: 'ethwire',
        start: () =>
          finding(() => batches.map(({ recovery }) => recoverPublicKeys(...recovery).keys)),
      },
      { name: 'secp256k1', target: 6, start: () => finding(() => entries.map(packageRecover)) },
      { name: 'geth', target: 4, start: () => geth('recover') },
    ],
  },
  {
    ...common,
    name: 'ecdsa/recover-one',
    contenders: [
      {
        name: 'ethwire',
        start: () =>
          finding(() => entries.map((entry) => recoverPublicKey(entry.hash, entry.signature))),
      },
      { name: 'secp256k1', target: 1.3, start: () => finding(() => entries.map(packageRecover)) },
      { name: 'geth', start: () => geth('recover') },
    ],
  },
  {
    ...common,
    name: 'ecdsa/verify-batches-of-64',
    note,
    contenders: [
      {
        name: 'ethwire',
        start: () =>
          finding(() => batches.map(({ verification }) => verifySignatures(...verification).keys)),
      },
      {
        name: 'secp256k1',
        start: () => repeating(COUNT, () => entries.every(packageVerify), Boolean),
      },
      { name: 'geth', start: () => geth('verify') },
    ],
  },
  {
    ...common,
    name: 'ecdsa/recover-4096-on-threads',
    note: [`up to ${THREADS} threads each`, note].filter(Boolean).join('; '),
    allCores: true,
    contenders: [
      { name: 'ethwire', start: onThePool },
      { name: 'geth', start: () => geth('recover', LARGE_BATCH, THREADS) },
    ],
  },
]
