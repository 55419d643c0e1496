import { setTimeout as sleep } from 'node:timers/promises'
import { describeReason, type Message, type Peer, type PeerEnd } from 'ethwire/rlpx'
import { Random } from '../support/random.js'
import {
  MAX_SIZE,
  mixedSize,
  type Parcel,
  type SoakChannel,
  type SoakMessages,
  soak,
} from './protocol.js'
import { parseClientId, ROLES, type RoleName } from './roles.js'
import { note } from './tally.js'

export type Side = 'node' | 'peer'

/** How often each conversation gets to `talk`. */
export const TICK = 50
const MAX_STAY = 20_000
const BULK_SIZE = 512 << 10
/** Above this, a message takes the thread pool on its way out, and on its way in. */
const LARGE = 1 << 20

function extended(history: number, tag: number): number {
  return (Math.imul(history, 0x01000193) + tag) >>> 0
}

/** The system's code if there is one, or else ours, or else the reason that was given. */
export function endingOf({ error, reason }: PeerEnd): string {
  const cause = error?.cause as NodeJS.ErrnoException | undefined
  return (cause?.syscall && cause.code) || error?.code || describeReason(reason)
}

/** One side of one connection: it sends parcels, and checks those that arrive. */
export class Conversation {
  readonly role: RoleName
  readonly random: Random
  readonly channel: SoakChannel
  /** Resolves at the other side's first message. */
  readonly started: Promise<void>
  readonly ended: Promise<PeerEnd>
  readonly #side: Side
  readonly #complain: (problem: string) => void
  #sentHistory: number
  #heardHistory: number
  #heardCount = 0
  #sentDone = false
  #heardDone = false
  #leaving = false
  #heldBack = false

  constructor(peer: Peer, side: Side, clientId: string, complain: (problem: string) => void) {
    const { role, seed } = parseClientId(clientId)
    this.role = role
    this.random = new Random(`${side} ${seed}`)
    this.channel = peer.use(soak)
    this.#side = side
    this.#complain = (problem) => complain(`${clientId}, at the ${side}: ${problem}`)
    this.#sentHistory = seed
    this.#heardHistory = seed
    this.started = new Promise((resolve) => {
      this.channel.listen((message) => {
        resolve()
        this.#hear(message)
      })
    })
    this.ended = peer.closed.then((end) => this.#judge(end))
    // So that even a short run has large messages both ways.
    this.send('data', ROLES[role].bulk === side ? MAX_SIZE : 0)
  }

  /** Whether it may still be sent parcels. */
  get isOpen(): boolean {
    return !this.#sentDone && this.channel.peer.end === undefined
  }

  talk(): void {
    if (!this.isOpen || this.#heldBack) return
    if (ROLES[this.role].bulk === this.#side) {
      this.send('data', BULK_SIZE)
    } else if (this.random.below(10) === 0) {
      for (let left = this.random.below(4); left >= 0; left--) {
        this.send('data', mixedSize(this.random, 1000))
      }
    }
  }

  send(type: 'data' | 'done' | 'bye', size: number): void {
    const parcel = { tag: this.random.below(2 ** 32), size, history: this.#sentHistory }
    this.noteSent(parcel)
    const hasRoom = this.channel.send(type, parcel)
    if (!hasRoom && this.isOpen && !this.#heldBack && this.role !== 'flooded') this.#holdBack()
  }

  /** For a broadcast, which does not go through `send`. */
  noteSent({ tag }: Parcel): void {
    this.#sentHistory = extended(this.#sentHistory, tag)
  }

  async readInFits(): Promise<void> {
    while (this.isOpen) {
      this.channel.pause()
      await sleep(1000 + this.random.below(1500))
      this.channel.resume()
      await sleep(2 * TICK)
    }
  }

  /** Disconnects once each side has had all of the other's messages. */
  leave(): void {
    this.#leaving = true
    this.#sendDone()
  }

  leaveLater(): void {
    const timer = setTimeout(() => this.leave(), this.random.below(MAX_STAY))
    this.ended.then(() => clearTimeout(timer))
  }

  #sendDone(): void {
    if (this.#sentDone) return
    this.#sentDone = true
    this.send('done', 0)
  }

  #holdBack(): void {
    if (ROLES[this.role].bulk === this.#side) note(`${this.role} held back`)
    this.#heldBack = true
    const goOn = (): void => {
      this.#heldBack = false
    }
    this.channel.drain().then(goOn, goOn)
  }

  #hear({ type, data }: Message<SoakMessages>): void {
    this.#heardCount++
    if (!data.intact) this.#complain(`message ${this.#heardCount} was changed`)
    if (type !== 'news' && data.history !== this.#heardHistory) {
      this.#complain(`a message was lost, repeated or moved before message ${this.#heardCount}`)
      this.#heardHistory = data.history
    }
    this.#heardHistory = extended(this.#heardHistory, data.tag)
    note(type)
    note('bytes', data.size)
    if (data.size > LARGE) note(`large ${type}`)
    if (type === 'done') {
      this.#heardDone = true
      this.#sendDone()
      this.send('bye', 0)
    } else if (type === 'bye' && this.#leaving) {
      this.channel.peer.disconnect()
    }
  }

  #judge(end: PeerEnd): PeerEnd {
    // What arrived before the end is still to be checked.
    this.channel.resume()
    const { endings } = ROLES[this.role]
    const ending = endings === undefined && this.#heardDone ? 'complete' : endingOf(end)
    note(`${this.role} ${ending}`)
    if (endings === undefined && !this.#heardDone) {
      this.#complain(`a healthy connection was dropped: ${end.error?.message ?? ending}`)
    } else if (this.#side === 'node' && endings?.includes(ending) === false) {
      this.#complain(`it ended with ${ending}, not ${endings[0]}`)
    }
    return end
  }
}
