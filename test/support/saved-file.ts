import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { temporaryFolder } from './assertions.js'

/** The path of a new file, which is removed when the test ends. */
export function savedFile(content: string | Uint8Array): string {
  const path = join(temporaryFolder(), 'saved')
  writeFileSync(path, content)
  return path
}
