import { open, realpath, rename, stat } from 'node:fs/promises'
import { dirname } from 'node:path'

/** Writes a file and waits until its content is on the disk. */
export async function writeSynced(
  path: string,
  content: string | Uint8Array,
  flags: 'w' | 'wx',
  mode?: number,
): Promise<void> {
  const file = await open(path, flags, mode)
  try {
    await file.writeFile(content)
    await file.sync()
  } finally {
    await file.close()
  }
}

/** Makes a new name outlast a power cut. Windows cannot open a folder, and needs no such step. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r').catch(() => undefined)
  await folder?.sync().catch(() => undefined)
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
  await writeSynced(draft, content, 'w', old?.mode)
  await rename(draft, target)
  await syncFolder(dirname(target))
}
