import { expect, test } from 'vitest'
import { expectBytes } from '../support/assertions.js'
import { atOffset, native, portable } from '../support/backends.js'
import { Random } from '../support/random.js'

test('the backends seal alike, open each other, and refuse any damage', () => {
  const random = new Random(1)
  for (let size = 0; size < 200; size++) {
    const [secret, iv, plaintext, authData] = [32, 16, size, size % 3].map((n) =>
      atOffset(random.bytes(n)),
    )
    const sealed = native.eciesSeal(secret, iv, plaintext, authData)
    expectBytes(sealed, portable.eciesSeal(secret, iv, plaintext, authData))
    const damaged = random.mutate(sealed)
    for (const kernels of [native, portable]) {
      expectBytes(kernels.eciesOpen(secret, atOffset(sealed), authData), plaintext)
      expect(kernels.eciesOpen(secret, damaged, authData)).toBeUndefined()
    }
  }
})
