import { access, constants, mkdir, open, stat } from 'node:fs/promises'
import { endianness } from 'node:os'
import { join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import { EthwireError, messageOf } from '../kernels/errors.js'
import { lazyRequire } from '../kernels/lazy-require.js'
import { checkPages } from './lmdb-pages.js'

/** What we use of a database of the `lmdb` package, whose types need not be installed. */
export interface Database {
  getBinary(key: Uint8Array): Uint8Array | undefined
  /** The result is valid until the next read, and only its `length` is the value's. */
  getBinaryFast(key: Uint8Array): Uint8Array | undefined
  getKeys(options: { reverse: boolean; limit: number }): Iterable<Uint8Array>
  putSync(key: Uint8Array, value: Uint8Array): void
  removeSync(key: Uint8Array): void
  childTransaction<Result>(work: () => Result): Promise<Result>
  close(): Promise<void>
}

const lmdb = lazyRequire<{ open(options: object): Database }>('lmdb')

const OPTIONS = {
  noSubdir: false,
  encoding: 'binary',
  keyEncoding: 'binary',
  // With this on, a commit would resolve before it is on the disk.
  overlappingSync: false,
  // Such a batch has a promise that nobody can handle, so a full disk would end the process.
  eventTurnBatching: false,
}
const HAS_KNOWN_LAYOUT = endianness() === 'LE' && process.arch.endsWith('64')

/** Whether a file exists. Rejects if it could not be opened for writing, or made. */
async function isThere(folder: string, name: string): Promise<boolean> {
  const path = join(folder, name)
  const facts = await stat(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error
  })
  if (facts && !facts.isFile()) throw new Error(`${name} is not a file`)
  await access(facts ? path : folder, constants.R_OK | constants.W_OK)
  return facts !== undefined
}

/** The package ends the process when it fails to open a folder, so look first. */
async function checkFolder(folder: string): Promise<void> {
  // Never opened here: closing it would release the locks that this process holds on it.
  await isThere(folder, 'lock.mdb')
  if (!(await isThere(folder, 'data.mdb')) || !HAS_KNOWN_LAYOUT) return
  const file = await open(join(folder, 'data.mdb'))
  try {
    await checkPages(file.fd)
  } catch (cause) {
    const isSystemError = (cause as NodeJS.ErrnoException).syscall !== undefined
    throw isSystemError ? cause : new Error(`data.mdb ${messageOf(cause)}`)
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
    await checkFolder(folder)
    return lmdb().open({ path: folder, ...OPTIONS })
  } catch (cause) {
    throw new EthwireError('ERR_STORE', `cannot open the store in ${folder}: ${messageOf(cause)}`, {
      cause,
    })
  }
}

/** Does all of `work` or none of it, and resolves when that is on the disk. */
export async function transact<Result>(database: Database, work: () => Result): Promise<Result> {
  try {
    return await database.childTransaction(work)
  } catch (error) {
    // Why a commit failed is in a second promise, which must be handled too, and may never settle.
    const { commitError } = error as { commitError?: Promise<never> }
    if (commitError !== undefined) await Promise.race([commitError, setImmediate()])
    throw error
  }
}
