// npx tsx scripts/check-ecdsa.ts COUNT SEED
// Compares the addon with libsecp256k1 on random signatures: recovery and verification, in batches
// and one by one. ETHWIRE_CPU picks the level.
import { native, portable } from '../test/support/backends.js'
import { Random } from '../test/support/random.js'
import { compareKernels, mixedEntry } from '../test/support/signatures.js'

const MAX_BATCH = 300

const count = Number(process.argv[2])
const seed = process.argv[3]
if (!Number.isSafeInteger(count) || count < 1 || seed === undefined) {
  console.error('Usage: tsx scripts/check-ecdsa.ts COUNT SEED')
  process.exit(2)
}

const random = new Random(seed)
let recovered = 0
let verified = 0
for (let done = 0; done < count; ) {
  const length = Math.min(count - done, random.size(MAX_BATCH))
  const entries = Array.from({ length }, () => mixedEntry(random))
  try {
    const results = compareKernels(native, portable, entries)
    for (const flag of results.recovered.valid) recovered += flag
    for (const flag of results.verified.valid) verified += flag
  } catch (cause) {
    throw new Error(`seed ${seed}: the batch of ${length} from signature ${done}`, { cause })
  }
  done += length
}
console.log(
  `${count} signatures agree (seed ${seed}, cpu ${native.cpu}, ifma ${native.ifma}): ` +
    `${recovered} recover and ${verified} verify`,
)
