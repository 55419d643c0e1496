import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { encode } from 'ethwire/rlp'

/** Saves payloads as an RLP list, for a contender in another process. Removed at exit. */
export function payloadFile(payloads: readonly Uint8Array[]): string {
  const folder = mkdtempSync(join(tmpdir(), 'ethwire-bench-'))
  process.once('exit', () => rmSync(folder, { recursive: true }))
  const file = join(folder, 'payloads.rlp')
  writeFileSync(file, encode(payloads))
  return file
}
