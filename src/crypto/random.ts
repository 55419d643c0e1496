import { randomFillSync } from 'node:crypto'

// Asking the system costs more than sealing a packet, so it is asked for many packets at once.
const pool = new Uint8Array(4096)
let used = pool.length

/** Writes `size` unpredictable bytes at `offset`. For nonces and IVs, never for keys. */
export function fillRandom(target: Uint8Array, offset: number, size: number): Uint8Array {
  if (size > pool.length) return randomFillSync(target, offset, size)
  if (used + size > pool.length) {
    randomFillSync(pool)
    used = 0
  }
  for (let i = 0; i < size; i++) target[offset + i] = pool[used + i] as number
  used += size
  return target
}

/** `fillRandom` into a new array. */
export function publicRandom(size: number): Uint8Array {
  return fillRandom(new Uint8Array(size), 0, size)
}
