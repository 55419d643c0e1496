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

function decodeText(bytes: Uint8Array): string {
  const decoded = new TextDecoder(encodingOf(bytes)).decode(bytes)
  // DOS tools end a file with Ctrl-Z, and a tool that adds a mark may not look for one first.
  const whole = decoded.endsWith('\x1a') ? decoded.slice(0, -1) : decoded
  const text = whole.replace(/^\ufeff+/, '').replace(/\r\r?\n|\r/g, '\n')
  if (!text.includes('\0')) return text
  const line = text.slice(0, text.indexOf('\0')).split('\n').length
  throw new Error(`line ${line} has a zero byte: it is not text, or not all UTF-8 or all UTF-16`)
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

/**
 * Reads UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with \n. A byte of
 * some legacy code page becomes U+FFFD, which is harmless in a comment and invalid elsewhere.
 */
export async function readTextFile(path: string, maxSize = DEFAULT_MAX_SIZE): Promise<string> {
  try {
    return decodeText(await readBounded(path, maxSize))
  } catch (cause) {
    throw new EthwireError('ERR_FILE', `cannot read ${path}: ${messageOf(cause)}`, { cause })
  }
}
