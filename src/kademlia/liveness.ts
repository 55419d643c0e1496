import type { Timer } from '../io/clock.js'
import { attempt } from './attempt.js'
import { type Bucket, type Entry, takeOut } from './bucket.js'
import type { Contact } from './contact.js'
import type { Ping, TableSettings } from './table-options.js'

// Proven entries are checked this many times less often than new and doubtful ones.
const PROVEN_SLOWDOWN = 3

/** Entries that are picked at random for a ping, at random moments. */
interface Rota<C extends Contact> {
  readonly entries: Entry<C>[]
  readonly interval: number
  timer: Timer | undefined
}

/** Decides whom a table pings and when. An entry has at most one ping in flight. */
export class Liveness<C extends Contact> {
  readonly #ping: Ping<C>
  readonly #settings: TableSettings<C>
  readonly #report: (entry: Entry<C>, alive: boolean) => void
  readonly #doubtful: Rota<C>
  readonly #proven: Rota<C>
  readonly #inFlight = new Map<Entry<C>, Timer>()

  constructor(
    ping: Ping<C>,
    settings: TableSettings<C>,
    report: (entry: Entry<C>, alive: boolean) => void,
  ) {
    this.#ping = ping
    this.#settings = settings
    this.#report = report
    const interval = settings.revalidationInterval
    this.#doubtful = { entries: [], interval, timer: undefined }
    this.#proven = { entries: [], interval: interval * PROVEN_SLOWDOWN, timer: undefined }
  }

  /** Starts afresh with an entry that is new or has moved. A ping to its old endpoint is void. */
  watch(entry: Entry<C>): void {
    this.#leave(entry, this.#proven)
    if (!this.#doubtful.entries.includes(entry)) this.#enrol(entry, this.#doubtful)
    this.#cancelPing(entry)
  }

  forget(entry: Entry<C>): void {
    this.#leave(entry, this.#doubtful)
    this.#leave(entry, this.#proven)
    this.#cancelPing(entry)
  }

  /** Pings the oldest entry of a full bucket, unless newcomers have lately caused that already. */
  challenge(bucket: Bucket<C>): void {
    const { clock, evictionPause } = this.#settings
    const oldest = bucket.entries[0]
    if (oldest === undefined || clock.now() < bucket.quietUntil) return
    this.#check(oldest, () => {
      bucket.quietUntil = clock.now() + evictionPause
    })
  }

  close(): void {
    for (const entry of [...this.#doubtful.entries, ...this.#proven.entries]) this.forget(entry)
  }

  // This runs the owner's abort listeners, which may use the table, so callers do it last.
  #cancelPing(entry: Entry<C>): void {
    const ping = this.#inFlight.get(entry)
    this.#inFlight.delete(entry)
    ping?.cancel()
  }

  #check(entry: Entry<C>, onAlive?: () => void): void {
    if (this.#inFlight.has(entry)) return
    const { clock, pingTimeout } = this.#settings
    const { contact, seenAt } = entry
    const ping: Timer = attempt(
      clock,
      pingTimeout,
      (context) => this.#ping(contact, context),
      (outcome) => {
        if (this.#inFlight.get(entry) !== ping) return
        this.#inFlight.delete(entry)
        // Another answer in the meantime proves as much as the one that was lost.
        const alive = (outcome.ok && outcome.answer !== false) || entry.seenAt > seenAt
        const [from, to] = alive ? [this.#doubtful, this.#proven] : [this.#proven, this.#doubtful]
        if (this.#leave(entry, from)) this.#enrol(entry, to)
        if (alive) onAlive?.()
        this.#report(entry, alive)
      },
    )
    this.#inFlight.set(entry, ping)
  }

  #enrol(entry: Entry<C>, rota: Rota<C>): void {
    rota.entries.push(entry)
    if (rota.timer === undefined && rota.interval > 0) this.#schedule(rota)
  }

  #leave(entry: Entry<C>, rota: Rota<C>): boolean {
    if (!takeOut(rota.entries, entry)) return false
    if (rota.entries.length === 0) {
      rota.timer?.cancel()
      rota.timer = undefined
    }
    return true
  }

  // Each pause starts when the last has ended, so a stall is never followed by a burst of pings.
  #schedule(rota: Rota<C>): void {
    const { clock, random } = this.#settings
    rota.timer = clock.setTimer(Math.max(1, random() * rota.interval), () => {
      this.#schedule(rota)
      const idle = rota.entries.filter((entry) => !this.#inFlight.has(entry))
      const entry = idle[Math.floor(random() * idle.length)]
      if (entry !== undefined) this.#check(entry)
    })
  }
}
