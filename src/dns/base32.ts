const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'

/** RFC 4648 base32, without padding. */
export function toBase32(bytes: Uint8Array): string {
  let text = ''
  for (let bit = 0; bit < 8 * bytes.length; bit += 5) {
    const window = ((bytes[bit >> 3] as number) << 8) | (bytes[(bit >> 3) + 1] ?? 0)
    text += ALPHABET[(window >> (11 - (bit & 7))) & 31]
  }
  return text
}

/** Reads unpadded upper-case base32. Bits that make no whole byte are ignored. */
export function fromBase32(text: string): Uint8Array | undefined {
  const bytes = new Uint8Array((5 * text.length) >> 3)
  for (let i = 0, window = 0, bits = 0, at = 0; i < text.length; i++) {
    const digit = ALPHABET.indexOf(text.charAt(i))
    if (digit < 0) return undefined
    window = ((window << 5) | digit) & 0xffff
    bits += 5
    if (bits < 8) continue
    bits -= 8
    bytes[at++] = window >> bits
  }
  return bytes
}
