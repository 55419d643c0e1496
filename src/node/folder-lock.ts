// A folder is held by listening on a socket in it. Unlike a file with a process id, that ends with
// the process however it dies, and is seen from another container on the same volume.
import { createHash, randomBytes, randomInt } from 'node:crypto'
import { once } from 'node:events'
import { readdir, realpath, rm, symlink } from 'node:fs/promises'
import { connect, createServer, type Server } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { doNothing } from '../io/do-nothing.js'
import { EthwireError } from '../kernels/errors.js'

export type Unlock = () => Promise<void>

const LOCK_NAME = /^lock-[0-9a-f]{12}$/
/** A socket's whole path must fit in about 100 bytes. Node cuts a longer one short, or throws. */
const MAX_FOLDER_PATH = 80
/** Two processes that start together both step back, and try again at different moments. */
const ATTEMPTS = 5

async function serve(path: string): Promise<Server> {
  const server = createServer((socket) => socket.destroy()).unref()
  await once(server.listen({ path, exclusive: true }), 'listening')
  return server.on('error', doNothing)
}

function stop(server: Server): Promise<void> {
  return new Promise((resolve) => server.close(() => resolve()))
}

/** Only a sure sign of death counts as no. */
async function isAlive(path: string): Promise<boolean> {
  const socket = connect(path)
  try {
    await once(socket, 'connect')
    return true
  } catch (error) {
    return !/^(?:ECONNREFUSED|ENOENT|ENOTSOCK)$/.test((error as NodeJS.ErrnoException).code ?? '')
  } finally {
    socket.destroy()
  }
}

/** Removes the sockets of the dead as it looks. */
async function hasRival(folder: string, shortPath: string, own: string): Promise<boolean> {
  for (const name of await readdir(folder)) {
    if (name === own || !LOCK_NAME.test(name)) continue
    if (await isAlive(join(shortPath, name))) return true
    await rm(join(folder, name), { force: true })
  }
  return false
}

// Each contender shows its own socket before it looks for others, so two can never both win.
async function tryLock(folder: string, shortPath: string): Promise<Unlock | undefined> {
  const own = `lock-${randomBytes(6).toString('hex')}`
  const server = await serve(join(shortPath, own))
  const unlock: Unlock = async () => {
    await stop(server)
    await rm(join(folder, own), { force: true })
  }
  let isAlone = false
  try {
    isAlone = !(await hasRival(folder, shortPath, own))
  } finally {
    if (!isAlone) await unlock()
  }
  return isAlone ? unlock : undefined
}

function fitsSocket(folder: string): boolean {
  return Buffer.byteLength(folder) <= MAX_FOLDER_PATH
}

function newShortPath(): string {
  const name = `ethwire-${randomBytes(6).toString('hex')}`
  return fitsSocket(join(tmpdir(), name)) ? join(tmpdir(), name) : join('/tmp', name)
}

async function lockWithSocket(folder: string): Promise<Unlock | undefined> {
  const isLong = !fitsSocket(folder)
  const shortPath = isLong ? newShortPath() : folder
  if (isLong) await symlink(folder, shortPath)
  try {
    for (let attempt = 1; ; attempt++) {
      const unlock = await tryLock(folder, shortPath)
      if (unlock !== undefined || attempt === ATTEMPTS) return unlock
      await setTimeout(randomInt(5, 50))
    }
  } finally {
    if (isLong) await rm(shortPath, { force: true })
  }
}

/** Windows has named pipes instead, and gives each name to one process. */
async function lockWithPipe(folder: string): Promise<Unlock | undefined> {
  const name = createHash('sha256').update(folder.toLowerCase()).digest('hex')
  try {
    const server = await serve(`\\\\.\\pipe\\ethwire-${name}`)
    return () => stop(server)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return undefined
    throw error
  }
}

/** Rejects with ERR_DATA_DIR_IN_USE while any other node, in any process, holds the folder. */
export async function lockFolder(folder: string): Promise<Unlock> {
  const lock = process.platform === 'win32' ? lockWithPipe : lockWithSocket
  const unlock = await lock(await realpath(folder))
  if (unlock !== undefined) return unlock
  throw new EthwireError('ERR_DATA_DIR_IN_USE', `${folder} is in use by another node`)
}
