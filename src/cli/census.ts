import type { Chain } from '../chains/chain.js'
import { decodeForkId, type ForkId } from '../chains/fork-id.js'
import type { NodeRecord } from '../enr/record.js'
import { describeFork, type Probe } from './probe.js'

const UNKNOWN = 'unknown'
const MAX_NAME_LENGTH = 40

function forkIdOf(record: NodeRecord): ForkId | undefined {
  try {
    const entry = record.get('eth')
    return entry && decodeForkId(entry.at(0))
  } catch {
    return undefined
  }
}

/** Counts nodes by client, version and fork. */
export class Census {
  readonly #chain: Chain | undefined
  readonly #counts = {
    clients: new Map<string, number>(),
    versions: new Map<string, number>(),
    forks: new Map<string, number>(),
  }

  constructor(chain: Chain | undefined) {
    this.#chain = chain
  }

  count(record: NodeRecord, { hello, status }: Probe): void {
    // A client id reads name/[the operator's label/]version/platform/language.
    const [name = '', ...rest] = hello?.clientId.split('/') ?? []
    const client = name.slice(0, MAX_NAME_LENGTH) || UNKNOWN
    const version = rest
      .map((part) => /^v?(\d{1,9}(?:\.\d{1,9}){1,3})/.exec(part)?.[1])
      .find(Boolean)
    const forkId = status?.forkId ?? forkIdOf(record)
    const keys = {
      clients: client,
      versions: version === undefined ? client : `${client} ${version}`,
      forks: forkId === undefined ? UNKNOWN : describeFork(forkId, this.#chain),
    }
    for (const kind of ['clients', 'versions', 'forks'] as const) {
      this.#counts[kind].set(keys[kind], (this.#counts[kind].get(keys[kind]) ?? 0) + 1)
    }
  }

  /** Each kind with its counts, largest first. */
  rankings(): [kind: string, counts: [name: string, count: number][]][] {
    return Object.entries(this.#counts).map(([kind, counts]) => [
      kind,
      [...counts].sort(([, a], [, b]) => b - a),
    ])
  }
}
