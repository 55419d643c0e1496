import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'

/** Matches an error by its code, in `toThrow` and `toEqual`. */
export function coded(code: string) {
  return expect.objectContaining({ code })
}

/** Compares bytes; far quicker than `toEqual` on large arrays. */
export function expectBytes(actual: Uint8Array | undefined, expected: Uint8Array) {
  expect(actual?.length).toBe(expected.length)
  expect(Buffer.compare(actual!, expected), 'the bytes differ').toBe(0)
}

/** What a call returns, or the code of what it throws, for comparing two implementations. */
export function outcome<Result>(call: () => Result): Result | string {
  try {
    return call()
  } catch (error) {
    return (error as { code?: string }).code ?? String(error)
  }
}

/** A new folder that is removed when the test ends. */
export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'ethwire-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}
