// The nodes.json of geth's `devp2p` tool: an object from node id to the record and its history.
import { parseRecord } from '../enr/decode.js'
import type { NodeRecord } from '../enr/record.js'
import { replaceFile } from '../io/durable-file.js'
import { toHex } from '../io/hex.js'
import { readTextFile } from '../io/text-file.js'
import { EthwireError, messageOf } from '../kernels/errors.js'

const MAX_FILE_SIZE = 256 << 20

interface Entry {
  readonly record: NodeRecord
  /** score, firstResponse, lastResponse, lastCheck, and whatever else the file had. */
  readonly history: Readonly<Record<string, unknown>>
}

function parseEntries(text: string): Entry[] {
  const parsed = text.trim() === '' ? {} : JSON.parse(text)
  if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed)) {
    throw new Error('it is not a JSON object of nodes by their id')
  }
  return Object.entries<Record<string, unknown> | null>(parsed).map(([id, value]) => {
    // seq is taken from the record, since it may not fit a JSON number.
    const { record, seq: _seq, ...history } = value ?? {}
    try {
      if (typeof record !== 'string') throw new Error('it has no "record"')
      return { record: parseRecord(record), history }
    } catch (cause) {
      throw new Error(`node ${id}: ${messageOf(cause)}`)
    }
  })
}

function timestamp(): string {
  return new Date().toISOString().replace(/\.\d+/, '')
}

export class NodeSet {
  readonly #entries = new Map<string, Entry>()

  /** Empty if there is no such file. One that cannot be read is an error, and is left alone. */
  static async read(path: string): Promise<NodeSet> {
    const set = new NodeSet()
    const text = await readTextFile(path, MAX_FILE_SIZE).catch((error) => {
      if (error.cause?.code === 'ENOENT') return ''
      throw error
    })
    try {
      for (const entry of parseEntries(text)) set.#entries.set(toHex(entry.record.id), entry)
    } catch (cause) {
      const problem = `${path} is not a node set: ${messageOf(cause)}`
      throw new EthwireError('ERR_FILE', problem, { cause })
    }
    return set
  }

  get size(): number {
    return this.#entries.size
  }

  records(): NodeRecord[] {
    return Array.from(this.#entries.values(), ({ record }) => record)
  }

  noteAnswer(answer: NodeRecord): void {
    const key = toHex(answer.id)
    const { record = answer, history = {} } = this.#entries.get(key) ?? {}
    const now = timestamp()
    const score = (Number(history.score) || 0) + 1
    const times = { firstResponse: history.firstResponse ?? now, lastResponse: now, lastCheck: now }
    const newest = record.seq > answer.seq ? record : answer
    this.#entries.set(key, { record: newest, history: { ...history, score, ...times } })
  }

  /** Halves the score, as geth does, but keeps the node: the silence may be our own network's. */
  noteSilence(id: Uint8Array): void {
    const entry = this.#entries.get(toHex(id))
    if (entry === undefined) return
    const history = {
      ...entry.history,
      score: Number(entry.history.score) >> 1,
      lastCheck: timestamp(),
    }
    this.#entries.set(toHex(id), { ...entry, history })
  }

  async write(path: string): Promise<void> {
    const sorted = [...this.#entries].sort(([a], [b]) => (a < b ? -1 : 1))
    const members = sorted.map(([id, { record, history }]) => {
      const rest = JSON.stringify({ record, ...history }, undefined, 2).slice(1)
      return `\n"${id}": {\n  "seq": ${record.seq},${rest}`.replaceAll('\n', '\n  ')
    })
    await replaceFile(path, `{${members.join(',')}\n}\n`).catch((cause) => {
      throw new EthwireError('ERR_FILE', `cannot write ${path}: ${messageOf(cause)}`, { cause })
    })
  }
}
