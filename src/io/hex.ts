import { asBuffer } from '../kernels/bytes.js'
import { EthwireError } from '../kernels/errors.js'

/** Lower-case hex, with no prefix. */
export function toHex(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('hex')
}

/** Reads hex in either case, with or without 0x. Its error never quotes the text: it may be a key. */
export function fromHex(text: string): Uint8Array {
  const digits = text.replace(/^0x/i, '')
  if (/[^0-9a-f]/i.test(digits)) {
    throw new EthwireError('ERR_INVALID_HEX', 'the text has a character that is not a hex digit')
  }
  if (digits.length % 2 !== 0) {
    throw new EthwireError('ERR_INVALID_HEX', 'the text has an odd number of hex digits')
  }
  return new Uint8Array(Buffer.from(digits, 'hex'))
}

/** A string that stands for the bytes as a Map key, at half the size of hex. */
export function mapKey(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('latin1')
}

/** For text from the user that an error repeats: hides hex that is as long as a private key. */
export function withoutKeys(text: string): string {
  return text.replace(/(?<![0-9a-f])[0-9a-f]{60,68}(?![0-9a-f])/gi, ({ length }) => {
    return `<${length} hex digits>`
  })
}
