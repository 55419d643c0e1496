import type { NodeRecord } from '../enr/record.js'
import { replaceFile } from '../io/durable-file.js'
import { toHex } from '../io/hex.js'
import { readTextFile } from '../io/text-file.js'
import { EthwireError, messageOf } from '../kernels/errors.js'
import { type Entry, formatEntries, parseEntries } from './nodes-json.js'

const MAX_FILE_SIZE = 256 << 20

function timestamp(): string {
  return new Date().toISOString().replace(/\.\d+/, '')
}

/** The nodes that crawls have found, kept in a nodes.json. */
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
    const { record = answer, score = 0, history = {} } = this.#entries.get(key) ?? {}
    const now = timestamp()
    const times = { firstResponse: history.firstResponse ?? now, lastResponse: now, lastCheck: now }
    const newest = record.seq > answer.seq ? record : answer
    this.#entries.set(key, { record: newest, score: score + 1, history: { ...history, ...times } })
  }

  /** Halves the score, as geth does, but keeps the node: the silence may be our own network's. */
  noteSilence(id: Uint8Array): void {
    const entry = this.#entries.get(toHex(id))
    if (entry === undefined) return
    const history = { ...entry.history, lastCheck: timestamp() }
    this.#entries.set(toHex(id), { ...entry, score: Math.trunc(entry.score / 2), history })
  }

  async write(path: string): Promise<void> {
    await replaceFile(path, formatEntries(this.#entries.values())).catch((cause) => {
      throw new EthwireError('ERR_FILE', `cannot write ${path}: ${messageOf(cause)}`, { cause })
    })
  }
}
