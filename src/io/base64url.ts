import { asPlainBytes } from '../kernels/bytes.js'

const UNPADDED = /^[\w-]*$/

/** Reads unpadded URL-safe base64. Undefined for other text, which Node would read in part. */
export function fromBase64Url(text: string): Uint8Array | undefined {
  if (text.length % 4 === 1 || !UNPADDED.test(text)) return undefined
  return asPlainBytes(Buffer.from(text, 'base64url'))
}
