// The nodes.json of geth's `devp2p` tool: an object from node id to the record and its history.
import { parseRecord } from '../enr/decode.js'
import type { NodeRecord } from '../enr/record.js'
import { toHex } from '../io/hex.js'
import { parseJson } from '../io/json.js'
import { messageOf } from '../kernels/errors.js'

export interface Entry {
  readonly record: NodeRecord
  readonly score: number
  /** firstResponse, lastResponse, lastCheck, and whatever else the file had. */
  readonly history: Readonly<Record<string, unknown>>
}

const TIMES = ['firstResponse', 'lastResponse', 'lastCheck']
const FIELDS = ['seq', 'record', 'score', ...TIMES]
const TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?) ?(?:Z|([+-]\d\d):?(\d\d))$/i

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** As in geth, the name of a field matches in any case. */
function spelling(name: string): string {
  return FIELDS.find((field) => field.toLowerCase() === name.toLowerCase()) ?? name
}

/** In the one form that geth reads. */
function parseTime(value: unknown, name: string): string {
  const [, date, time, hours, minutes] = (typeof value === 'string' && TIME.exec(value)) || []
  const text = `${date}T${time}${hours ? `${hours}:${minutes}` : 'Z'}`
  if (date !== undefined && !Number.isNaN(Date.parse(text))) return text
  throw new Error(`its "${name}" is not a time with a zone, such as 2026-01-02T03:04:05Z`)
}

function parseScore(value: unknown): number {
  const score = typeof value === 'string' ? Number(value) : value
  if (Number.isSafeInteger(score)) return score as number
  throw new Error('its "score" is not a whole number')
}

function parseEntry(value: unknown): Entry {
  const fields = Object.entries(isObject(value) ? value : {})
  const given = fields.filter(([, field]) => field !== null)
  const respelled = Object.fromEntries(given.map(([name, field]) => [spelling(name), field]))
  // seq is taken from the record, since it may not fit a JSON number.
  const { record, seq: _seq, score = 0, ...history } = respelled
  if (typeof record !== 'string') throw new Error('it has no "record"')
  for (const name of TIMES) if (name in history) history[name] = parseTime(history[name], name)
  return { record: parseRecord(record), score: parseScore(score), history }
}

export function parseEntries(text: string): Entry[] {
  const parsed = text.trim() === '' ? {} : parseJson(text)
  if (!isObject(parsed)) throw new Error('it is not a JSON object of nodes by their id')
  return Object.entries(parsed).map(([id, value]) => {
    try {
      return parseEntry(value)
    } catch (cause) {
      throw new Error(`node ${id}: ${messageOf(cause)}`)
    }
  })
}

export function formatEntries(entries: Iterable<Entry>): string {
  const members = Array.from(entries, ({ record, score, history }) => {
    const rest = JSON.stringify({ record, score, ...history }, undefined, 2).slice(1)
    return `\n"${toHex(record.id)}": {\n  "seq": ${record.seq},${rest}`.replaceAll('\n', '\n  ')
  })
  return `{${members.sort().join(',')}\n}\n`
}
