// A node key on disk, in geth's nodekey format: 64 hex digits. No error quotes a file's content.
import { randomUUID } from 'node:crypto'
import { link, rm } from 'node:fs/promises'
import { dirname } from 'node:path'
import { generatePrivateKey, publicKeyOf } from '../crypto/private-keys.js'
import { syncFolder, writeSynced } from '../io/durable-file.js'
import { fromHex, toHex } from '../io/hex.js'
import { readTextFile } from '../io/text-file.js'
import { EthwireError, messageOf } from '../kernels/errors.js'

const MAX_FILE_SIZE = 4096
// What editors, shells and copying from a page leave around a key.
const WRAPPING = /^[\s"'`\u2018\u2019\u201c\u201d\u200b]+|[\s"'`\u2018\u2019\u201c\u201d\u200b]+$/g

function causeCode(error: unknown): string | undefined {
  return ((error as Error).cause as NodeJS.ErrnoException | undefined)?.code
}

function parseKey(text: string): Uint8Array {
  const lines = text
    .split('\n')
    .map((line) => line.replace(/#.*/, '').replace(WRAPPING, ''))
    .filter((line) => line !== '')
  if (lines.length === 0) throw new Error('it is empty')
  if (lines.length > 1) throw new Error('it has more than one line')
  const digits = (lines[0] as string).replace(/^0x/i, '')
  if (/[^0-9a-f]/i.test(digits)) throw new Error('it has a character that is not a hex digit')
  if (digits.length !== 64) throw new Error(`it has ${digits.length} hex digits, not 64`)
  const privateKey = fromHex(digits)
  publicKeyOf(privateKey)
  return privateKey
}

/**
 * Reads a key in any encoding that an editor saves, with or without 0x, quotes and # comments.
 * Rejects with ERR_FILE or ERR_INVALID_KEY_FILE.
 */
export async function readKeyFile(path: string): Promise<Uint8Array> {
  const text = await readTextFile(path, MAX_FILE_SIZE).catch((error) => {
    if (!/^(?:0x)?[0-9a-f]{64}$/i.test(path.trim())) throw error
    throw new EthwireError('ERR_FILE', 'a key was given in place of the name of a key file')
  })
  try {
    return parseKey(text)
  } catch (cause) {
    throw new EthwireError('ERR_INVALID_KEY_FILE', `${path} is not a node key: ${messageOf(cause)}`)
  }
}

function createFile(path: string, text: string): Promise<void> {
  return writeSynced(path, text, 0o600)
}

/**
 * Writes a key that only its owner can read. The file appears whole or not at all, and an existing
 * one is never replaced. Rejects with ERR_FILE.
 */
export async function writeKeyFile(path: string, privateKey: Uint8Array): Promise<void> {
  publicKeyOf(privateKey)
  const text = toHex(privateKey)
  const draft = `${path}.${randomUUID()}.tmp`
  try {
    await createFile(draft, text)
    // Unlike a rename, a link fails if the name is taken. Some file systems have no links.
    await link(draft, path).catch(() => createFile(path, text))
    await syncFolder(dirname(path))
  } catch (cause) {
    const isTaken = (cause as NodeJS.ErrnoException).code === 'EEXIST'
    const problem = isTaken ? 'it exists already' : messageOf(cause).replace(draft, path)
    throw new EthwireError('ERR_FILE', `cannot write ${path}: ${problem}`, { cause })
  } finally {
    await rm(draft, { force: true }).catch(() => undefined)
  }
}

/** The key at `path`, which is generated if there is no such file. A damaged one is an error. */
export async function readOrCreateKeyFile(path: string): Promise<Uint8Array> {
  try {
    return await readKeyFile(path)
  } catch (error) {
    if (causeCode(error) !== 'ENOENT') throw error
  }
  try {
    await writeKeyFile(path, generatePrivateKey())
  } catch (error) {
    // Another process got there first, and its key counts.
    if (causeCode(error) !== 'EEXIST') throw error
  }
  return readKeyFile(path)
}
