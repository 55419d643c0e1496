import { open } from 'node:fs/promises'
import { concatBytes } from '../kernels/bytes.js'
import { EthwireError, messageOf } from '../kernels/errors.js'

const DEFAULT_MAX_SIZE = 64 << 20

function encodingOf(bytes: Uint8Array): string {
  const [first, second] = bytes
  if (first === 0xff && second === 0xfe) return 'utf-16le'
  if (first === 0xfe && second === 0xff) return 'utf-16be'
  // Our files start with ASCII, so a zero byte there is half of a UTF-16 unit.
  if (second === 0) return 'utf-16le'
  return first === 0 ? 'utf-16be' : 'utf-8'
}

/**
 * Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with \n. A byte
 * of some legacy code page becomes U+FFFD, which is harmless in a comment and invalid elsewhere.
 */
export function decodeText(bytes: Uint8Array): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes)
  // DOS tools end a file with Ctrl-Z.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/\r\r?\n|\r/g, '\n')
}

async function readBounded(path: string, maxSize: number): Promise<Uint8Array> {
  const parts: Uint8Array[] = []
  let size = 0
  for await (const part of (await open(path)).createReadStream()) {
    size += part.length
    if (size > maxSize) throw new Error(`it is larger than ${maxSize} bytes`)
    parts.push(part)
  }
  return concatBytes(parts)
}

/** Reads a file that a person may have saved with any editor. See `decodeText`. */
export async function readTextFile(path: string, maxSize = DEFAULT_MAX_SIZE): Promise<string> {
  try {
    return decodeText(await readBounded(path, maxSize))
  } catch (cause) {
    throw new EthwireError('ERR_FILE', `cannot read ${path}: ${messageOf(cause)}`, { cause })
  }
}
