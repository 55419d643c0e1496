// `geth import-history` insists on checksums.txt: the SHA-256 of each file, in the order of their
// names, with no newline after the last.
import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { extname, join } from 'node:path'
import { replaceFile } from '../io/durable-file.js'
import { toHex } from '../io/hex.js'
import { readTextFile } from '../io/text-file.js'
import { type EthwireError, messageOf } from '../kernels/errors.js'
import { ArchiveError, withFile } from './errors.js'
import { archiveNamesIn, parseName } from './names.js'

const LIST_NAME = 'checksums.txt'

/** A file that is about to get its name. */
interface NewFile {
  readonly name: string
  readonly sha256: Uint8Array
}

function spell(sha256: Uint8Array): string {
  return `0x${toHex(sha256)}`
}

async function checksumOf(path: string): Promise<string> {
  const hash = createHash('sha256')
  await withFile(path, async () => {
    for await (const part of createReadStream(path)) hash.update(part)
  })
  return spell(hash.digest())
}

/** In geth's spelling, however an editor or a shell has saved them. None if there is no file. */
async function readChecksums(path: string): Promise<string[]> {
  const text = await readTextFile(path).catch((error) => {
    if (error.cause?.code === 'ENOENT') return ''
    throw error
  })
  return text.split('\n').flatMap((line, i) => {
    const checksum = line.trim().toLowerCase()
    if (checksum === '') return []
    if (/^(0x)?[0-9a-f]{64}$/.test(checksum)) return `0x${checksum.slice(-64)}`
    throw new Error(`line ${i + 1} is not just a SHA-256 in hex`)
  })
}

async function checkDescribes(
  listed: readonly string[],
  folder: string,
  names: readonly string[],
  next: NewFile,
): Promise<void> {
  if (listed.length !== names.length) {
    const files = `${names.length} files of this network and format`
    throw new Error(`it has ${listed.length} checksums, and the folder ${files}`)
  }
  // The list names no file, so one is tried: if possible, not the one that may be under repair.
  const probe = names.findLast((name) => name !== next.name) ?? next.name
  const expected = listed[names.indexOf(probe)]
  if (probe === next.name && expected === spell(next.sha256)) return
  if (expected !== (await checksumOf(join(folder, probe)))) {
    throw new Error(`${probe} does not have the checksum in its place`)
  }
}

/** The checksums of a folder's files of one network and format. */
export class ChecksumList {
  readonly #folder: string
  readonly #checksums: Map<string, string | undefined>

  private constructor(folder: string, checksums: Map<string, string | undefined>) {
    this.#folder = folder
    this.#checksums = checksums
  }

  /** For `next` and the files like it. A list that is not theirs is left alone, with a warning. */
  static async read(
    folder: string,
    next: NewFile,
    warn: (warning: EthwireError) => void,
  ): Promise<ChecksumList | undefined> {
    const path = join(folder, LIST_NAME)
    const network = parseName(next.name)?.network
    const names = (await archiveNamesIn(folder)).filter(
      (name) => extname(name) === extname(next.name) && parseName(name)?.network === network,
    )
    let listed: string[]
    try {
      listed = await readChecksums(path)
      if (listed.length > 0) await checkDescribes(listed, folder, names, next)
    } catch (cause) {
      warn(new ArchiveError('ERR_FILE', `it is not updated: ${messageOf(cause)}`, { path }, cause))
      return undefined
    }
    const checksums = new Map(names.map((name, i) => [name, listed[i]]))
    return new ChecksumList(folder, checksums.set(next.name, spell(next.sha256)))
  }

  /** Saves the list, without the files that have been removed since it was read. */
  async write(removed: readonly string[]): Promise<void> {
    const lines: string[] = []
    for (const name of [...this.#checksums.keys()].sort()) {
      if (removed.includes(name)) continue
      lines.push(this.#checksums.get(name) ?? (await checksumOf(join(this.#folder, name))))
    }
    const path = join(this.#folder, LIST_NAME)
    await withFile(path, () => replaceFile(path, lines.join('\n')))
  }
}
