// Typed access to a genesis file's JSON, with errors that name the place.
import { fromHex } from '../io/hex.js'
import { parseJson } from '../io/json.js'
import { EthwireError, messageOf } from '../kernels/errors.js'

/** Put before the digits of a JSON number, which is parsed as a string so that it stays exact. */
const NUMBER_MARK = '\0'
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g
/** More than 2^256 has in decimal, with room for leading zeros. */
const MAX_DIGITS = 256
const MAX_QUOTED = 80

export function invalidGenesis(problem: string, cause?: unknown): EthwireError {
  return new EthwireError('ERR_INVALID_GENESIS', problem, cause === undefined ? {} : { cause })
}

function parseExactly(text: string): unknown {
  try {
    // The text is parsed as it is first, so that an error gives a true position.
    parseJson(text)
    return JSON.parse(
      text.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' ? token : `"\\u0000${token}"`)),
    )
  } catch (cause) {
    throw invalidGenesis(messageOf(cause), cause)
  }
}

/** One value of the file. A null counts as missing. */
export class GenesisValue {
  readonly #value: unknown
  readonly #path: string

  constructor(value: unknown, path: string) {
    this.#value = value
    this.#path = path
  }

  static of(genesis: string | object): GenesisValue {
    const isText = typeof genesis === 'string'
    return new GenesisValue(isText ? parseExactly(genesis.replace(/^\ufeff/, '')) : genesis, '')
  }

  get isTrue(): boolean {
    return this.#value === true
  }

  /** Each member of an object: its key as a value, then its value. */
  entries(): [GenesisValue, GenesisValue][] {
    return this.#members().map(([key, value]) => [
      new GenesisValue(key, `a key of ${this.#path}`),
      new GenesisValue(value, this.#pathOf(key)),
    ])
  }

  /** A member, whose name matches in any case, as in geth. */
  optional(name: string): GenesisValue | undefined {
    const wanted = name.toLowerCase()
    const matches = this.#members().filter(([key]) => key.trim().toLowerCase() === wanted)
    // Whether it counts decides the genesis hash, and only its author knows.
    if (matches.some(([key]) => key !== key.trim())) {
      throw invalidGenesis(`${this.#pathOf(name)} has spaces in its name, so geth would ignore it`)
    }
    const value = matches.at(-1)?.[1]
    if (value === undefined || value === null) return undefined
    return new GenesisValue(value, this.#pathOf(name))
  }

  required(name: string): GenesisValue {
    const member = this.optional(name)
    if (member === undefined) throw invalidGenesis(`${this.#pathOf(name)} is missing`)
    return member
  }

  /** A number, or a string in decimal or 0x hex. */
  integer(bits: number): bigint {
    const value = this.#value
    const isExact = typeof value === 'bigint' || Number.isSafeInteger(value)
    const text = isExact ? String(value) : value
    if (typeof text === 'string' && text.length <= MAX_DIGITS) {
      const digits = text.replace(NUMBER_MARK, '')
      const number = /^(?:\s*(?:\d+|0x[0-9a-f]+)\s*)?$/i.test(digits) ? BigInt(digits) : -1n
      if (BigInt.asUintN(bits, number) === number) return number
    }
    throw this.#invalid(`a whole number below 2^${bits}, in decimal or 0x hex, with all its digits`)
  }

  /** Hex of any length, or of exactly `size` bytes. */
  bytes(size?: number): Uint8Array {
    const digits = this.#hexDigits()
    const fits = size === undefined ? (digits?.length ?? 0) % 2 === 0 : digits?.length === 2 * size
    if (digits !== undefined && fits) return fromHex(digits)
    throw this.#invalid(size === undefined ? 'whole bytes in hex' : `${size} bytes in hex`)
  }

  /** A storage key or value: hex of up to 32 bytes, padded on the left. */
  word(): Uint8Array {
    const digits = this.#hexDigits()
    if (digits !== undefined && digits.length <= 64) return fromHex(digits.padStart(64, '0'))
    throw this.#invalid('at most 32 bytes in hex')
  }

  #hexDigits(): string | undefined {
    if (typeof this.#value !== 'string') return undefined
    const digits = this.#value.trim().replace(/^0x/i, '')
    return /[^0-9a-f]/i.test(digits) ? undefined : digits
  }

  #members(): [string, unknown][] {
    const value = this.#value
    if (typeof value !== 'object' || value === null || Array.isArray(value)) {
      throw this.#invalid('an object')
    }
    return Object.entries(value)
  }

  #pathOf(key: string): string {
    return this.#path === '' ? key : `${this.#path}.${key}`
  }

  #invalid(wanted: string): EthwireError {
    const value = this.#value
    // A file that is one string or number may be a key that was named by mistake.
    if (this.#path === '') return invalidGenesis(`the genesis must be ${wanted}`)
    let shown = String(value)
    if (typeof value === 'string') {
      shown = value[0] === NUMBER_MARK ? value.slice(1) : JSON.stringify(value)
    } else if (typeof value === 'object' && value !== null) {
      shown = Array.isArray(value) ? 'an array' : 'an object'
    }
    if (shown.length > MAX_QUOTED) shown = `${shown.slice(0, MAX_QUOTED)}...`
    return invalidGenesis(`${this.#path} must be ${wanted}, but is ${shown}`)
  }
}
