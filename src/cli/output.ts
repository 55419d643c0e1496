import { toHex, withoutKeys } from '../io/hex.js'

export const ExitCode = { failed: 1, usage: 2 } as const

export interface OutputOptions {
  json?: boolean
}

// Control characters can drive a terminal, and format characters can reorder or hide text.
const UNSAFE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu

/** Makes text safe for one line of a terminal. The escapes are also valid inside a JSON string. */
function escapeText(text: string): string {
  return text.replace(UNSAFE, (character) =>
    character
      .split('')
      .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
      .join(''),
  )
}

function jsonValue(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key]
  if (original instanceof Uint8Array) return `0x${toHex(original)}`
  return typeof value === 'bigint' ? value.toString() : value
}

/**
 * Prints one result: `record` as a line of JSON with --json, where bytes are 0x hex and bigints are
 * decimal strings, and otherwise `lines`. Both are escaped.
 */
export function printResult(options: OutputOptions, record: object, ...lines: string[]): void {
  const printed = options.json ? [JSON.stringify(record, jsonValue)] : lines
  process.stdout.write(printed.map((line) => `${escapeText(line)}\n`).join(''))
}

/** Prints what happened to a running node: its name and `facts` with --json, or else `text`. */
export function printEvent(
  options: OutputOptions,
  event: string,
  facts: object,
  text: string,
): void {
  printResult(options, { event, ...facts }, `${event.padEnd(10)} ${text}`)
}

/** Prints an error or a warning to stderr, escaped. */
export function printProblem(message: string): void {
  process.stderr.write(`ethwire: ${escapeText(message)}\n`)
}

/** Prints one of commander's errors, which repeats the argument. That may be a key, by mistake. */
export function printUsageError(message: string): void {
  process.stderr.write(withoutKeys(message).split('\n').map(escapeText).join('\n'))
}
