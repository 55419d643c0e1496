// `geth import-history` insists on checksums.txt: the SHA-256 of each file, in the order of their
// names, with no newline after the last.
import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { extname, join } from 'node:path'
import { replaceFile } from '../io/durable-file.js'
import { toHex } from '../io/hex.js'
import { readTextFile } from '../io/text-file.js'
import { withFile } from './errors.js'
import { archiveNamesIn, parseName } from './names.js'

async function checksumOf(path: string): Promise<string> {
  const hash = createHash('sha256')
  await withFile(path, async () => {
    for await (const part of createReadStream(path)) hash.update(part)
  })
  return `0x${hash.digest('hex')}`
}

/** The checksums of a folder's files of one network and format. */
export class ChecksumList {
  readonly #folder: string
  readonly #path: string
  readonly #checksums: Map<string, string | undefined>

  private constructor(folder: string, path: string, checksums: Map<string, string | undefined>) {
    this.#folder = folder
    this.#path = path
    this.#checksums = checksums
  }

  /** For the files like `next`. Undefined if the folder has a list of others, which is left alone. */
  static async read(folder: string, next: string): Promise<ChecksumList | undefined> {
    const path = join(folder, 'checksums.txt')
    const network = parseName(next)?.network
    const names = (await archiveNamesIn(folder)).filter(
      (name) => extname(name) === extname(next) && parseName(name)?.network === network,
    )
    const lines = await readTextFile(path).then(
      (text) => text.trim().split('\n'),
      (error) => (error.cause?.code === 'ENOENT' ? undefined : ['unreadable']),
    )
    const isForThese = (all: string[]): boolean =>
      all.length === names.length && all.every((line) => /^0x[0-9a-f]{64}$/.test(line))
    if (lines && !isForThese(lines)) return undefined
    // The list names no file, so one is tried: if possible, not the one that may be under repair.
    const probe = names.findLast((name) => name !== next) ?? next
    const listed = lines?.[names.indexOf(probe)]
    if (listed && listed !== (await checksumOf(join(folder, probe)))) return undefined
    return new ChecksumList(folder, path, new Map(names.map((name, i) => [name, lines?.[i]])))
  }

  async add(name: string, sha256: Uint8Array): Promise<void> {
    const checksums = this.#checksums.set(name, `0x${toHex(sha256)}`)
    for (const [other, known] of checksums) {
      if (known === undefined) checksums.set(other, await checksumOf(join(this.#folder, other)))
    }
    const lines = [...checksums.keys()].sort().map((each) => checksums.get(each))
    await withFile(this.#path, () => replaceFile(this.#path, lines.join('\n')))
  }
}
