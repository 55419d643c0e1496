import { mkdir, open } from 'node:fs/promises'
import { endianness } from 'node:os'
import { join } from 'node:path'
import { EthwireError, messageOf } from '../kernels/errors.js'
import { lazyRequire } from '../kernels/lazy-require.js'

/** What we use of a database of the `lmdb` package, whose types need not be installed. */
export interface Database {
  getBinary(key: Uint8Array): Uint8Array | undefined
  /** The result is valid until the next read. */
  getBinaryFast(key: Uint8Array): Uint8Array | undefined
  getKeys(options: { reverse: boolean; limit: number }): Iterable<Uint8Array>
  putSync(key: Uint8Array, value: Uint8Array): void
  removeSync(key: Uint8Array): void
  /** All or nothing. Resolves when it is on the disk. */
  childTransaction<Result>(work: () => Result): Promise<Result>
  close(): Promise<void>
}

const lmdb = lazyRequire<{ open(options: object): Database }>('lmdb')

// A data file starts with two meta pages. These places are those of a 64-bit little-endian build.
const HAS_KNOWN_LAYOUT = endianness() === 'LE' && process.arch.endsWith('64')
const MAGIC = 0xbeefc0de
const MAGIC_AT = 24
const PAGE_SIZE_AT = 48
const ROOTS_AT = [88, 136]
const META_SIZE = 144

/** The package ends the process on a file that is not LMDB's or lacks its end, so look first. */
async function checkDataFile(path: string): Promise<void> {
  const file = await open(path, 'a+')
  const metaAt = async (position: number): Promise<Buffer> => {
    const { buffer } = await file.read(Buffer.alloc(META_SIZE), 0, META_SIZE, position)
    if (buffer.readUInt32LE(MAGIC_AT) === MAGIC) return buffer
    throw new Error('data.mdb is not an LMDB file')
  }
  try {
    const { size } = await file.stat()
    if (size === 0 || !HAS_KNOWN_LAYOUT) return
    const first = await metaAt(0)
    const pageSize = first.readUInt32LE(PAGE_SIZE_AT)
    const metas = [first, await metaAt(pageSize)]
    const roots = metas.flatMap((meta) => ROOTS_AT.map((at) => Number(meta.readBigInt64LE(at))))
    if ((Math.max(1, ...roots) + 1) * pageSize > size) throw new Error('data.mdb is cut off')
  } finally {
    await file.close()
  }
}

/** Opens the database in a folder, which is made if need be. */
export async function openDatabase(folder: string): Promise<Database> {
  try {
    lmdb()
  } catch (cause) {
    const problem = 'a disk store needs the package lmdb, which cannot be loaded: npm install lmdb'
    throw new EthwireError('ERR_MISSING_DEPENDENCY', problem, { cause })
  }
  try {
    await mkdir(folder, { recursive: true })
    await checkDataFile(join(folder, 'data.mdb'))
    const format = { encoding: 'binary', keyEncoding: 'binary' }
    return lmdb().open({ path: folder, noSubdir: false, overlappingSync: false, ...format })
  } catch (cause) {
    throw new EthwireError('ERR_STORE', `cannot open the store in ${folder}: ${messageOf(cause)}`, {
      cause,
    })
  }
}
