import { open, realpath, rename, rm, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { doNothing } from './do-nothing.js'

/** Creates a file, which must not exist, and waits until its content is on the disk. */
export async function writeSynced(
  path: string,
  content: string | Uint8Array,
  mode?: number,
): Promise<void> {
  const file = await open(path, 'wx', mode)
  try {
    // `open` takes the umask off the mode. Some file systems have no modes.
    if (mode !== undefined) await file.chmod(mode).catch(doNothing)
    await file.writeFile(content)
    await file.sync()
  } finally {
    await file.close()
  }
}

/** Makes a new name outlast a power cut. Windows cannot open a folder, and needs no such step. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r').catch(() => undefined)
  await folder?.sync().catch(doNothing)
  await folder?.close()
}

/**
 * After a crash the file has its old content or its new, whole. A link is followed, and the mode is
 * kept. For one writer at a time.
 */
export async function replaceFile(path: string, content: string | Uint8Array): Promise<void> {
  const target = await realpath(path).catch(() => path)
  const old = await stat(target).catch(() => undefined)
  if (old !== undefined && !old.isFile()) throw new Error('it is not a regular file')
  const draft = `${target}.tmp`
  // What a crash left is not written through: it may have another mode, or be a link.
  await rm(draft, { force: true })
  try {
    await writeSynced(draft, content, old && old.mode & 0o777)
    await rename(draft, target)
  } catch (error) {
    await rm(draft, { force: true }).catch(doNothing)
    throw error
  }
  await syncFolder(dirname(target))
}
