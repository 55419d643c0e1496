import { type Packet, wrap } from './packet.js'
import { Slabs } from './slabs.js'

// A packet further ahead is dropped, and so is any old one, whose number is about 2^16 ahead.
const MAX_AHEAD = 1024

/** Puts packets back in order. */
export class ReceiveWindow {
  /** The last sequence number up to which everything is in. */
  ack = 0
  /** Whether any data has come. */
  hasData = false
  /** What is in order and has not been handed on. */
  readonly ready: Slabs = new Slabs()
  readonly #early = new Map<number, Uint8Array>()
  #earlyBytes = 0
  #fin: number | undefined

  /** Whether the FIN and everything before it are in. */
  get isComplete(): boolean {
    return this.ack === this.#fin
  }

  /** The bytes held here, in order or not. */
  get size(): number {
    return this.ready.length + this.#earlyBytes
  }

  /** Takes a DATA or FIN, unless it is a repeat, or would make more than `capacity` bytes. */
  add({ type, seq, payload }: Packet, capacity: number): void {
    const ahead = wrap(seq - this.ack)
    const limit = this.#fin === undefined ? MAX_AHEAD : wrap(this.#fin - this.ack)
    if (ahead === 0 || ahead > limit || this.#early.has(seq)) return
    // Early packets must not shut out the one that they wait for.
    const held = ahead === 1 ? this.ready.length : this.size
    if (payload.length > 0 && held + payload.length > capacity) return
    if (type === 'fin') this.#fin ??= seq
    if (payload.length > 0) this.hasData = true
    if (ahead > 1) {
      this.#early.set(seq, new Uint8Array(payload))
      this.#earlyBytes += payload.length
      return
    }
    this.ready.push(payload)
    this.ack = seq
    if (this.#early.size > 0) this.#catchUp()
  }

  /** The selective ack, of at most 128 bytes. Undefined if there is no gap. */
  mask(): Uint8Array | undefined {
    if (this.#early.size === 0) return undefined
    const bits = Array.from(this.#early.keys(), (seq) => wrap(seq - this.ack - 2))
    const mask = new Uint8Array(4 * (1 + (Math.max(...bits) >>> 5)))
    for (const bit of bits) (mask[bit >>> 3] as number) |= 1 << (bit & 7)
    return mask
  }

  #catchUp(): void {
    while (!this.isComplete) {
      const seq = wrap(this.ack + 1)
      const payload = this.#early.get(seq)
      if (payload === undefined) return
      this.#early.delete(seq)
      this.#earlyBytes -= payload.length
      this.ready.push(payload)
      this.ack = seq
    }
    this.#early.clear()
    this.#earlyBytes = 0
  }
}
