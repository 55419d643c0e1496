import { Congestion } from './congestion.js'
import { HEADER_SIZE, MAX_PAYLOAD_SIZE, type Packet, wrap } from './packet.js'

/** A DATA or FIN packet that is kept until everything up to it is acknowledged. */
export interface Outgoing {
  readonly type: 'data' | 'fin'
  readonly seq: number
  /** Room for the header, then the data. */
  readonly bytes: Uint8Array
  state: 'flying' | 'lost' | 'acked'
  sentAt: number
  /** The number of its last transmission among all of the stream's. */
  order: number
  transmissions: number
}

// Far below 2^15, so that an old sequence number is never taken for a new one.
const MAX_PACKETS = 1024
// BEP 29: a packet is lost when this many are acknowledged past it, or as many acks repeat.
const LOSS_THRESHOLD = 3

function sizeOf({ bytes }: Outgoing): number {
  return bytes.length - HEADER_SIZE
}

/** The packets on their way: how many may go, which have arrived, and which to send again. */
export class SendWindow {
  /** The sequence number that the next packet gets. */
  next: number
  /** How many waits for an ack have been in vain since the last one came. */
  timeouts = 0
  readonly congestion: Congestion = new Congestion()
  readonly #transmit: (packet: Outgoing) => void
  readonly #packets: Outgoing[] = []
  // The orders of the latest transmissions that are known to have arrived, rising.
  readonly #latestAcked: number[] = new Array<number>(LOSS_THRESHOLD).fill(0)
  #latestAckedAt = Number.NEGATIVE_INFINITY
  #peerWindow = 0
  #flying = 0
  #lost = 0
  #order = 0
  // Losses among the transmissions up to this one are one event, and halve the window once.
  #recoveryOrder = 0
  // The last transmission that found the window full.
  #fullOrder = 0
  #repeatedAcks = 0
  #waitingSince = 0
  #hasProbed = false

  constructor(firstSeq: number, transmit: (packet: Outgoing) => void) {
    this.next = firstSeq
    this.#transmit = transmit
  }

  /** Whether everything that was sent has been acknowledged. */
  get isEmpty(): boolean {
    return this.#packets.length === 0
  }

  /** When `expire` is due. Only of use while something is unacknowledged. */
  get due(): number {
    const timeout = this.congestion.timeout(this.timeouts)
    const wait = this.#hasProbed ? timeout : Math.min(timeout, this.congestion.probeTime)
    return this.#waitingSince + wait
  }

  /** Starts from what the packet that opened the stream tells. */
  open({ windowSize }: Packet): void {
    this.#peerWindow = windowSize
  }

  /** How many of `wanted` bytes may go in a new packet now. */
  room(wanted: number): number {
    const size = Math.min(wanted, MAX_PAYLOAD_SIZE)
    // One byte into a closed window is repeated until it opens, even if word of that is lost.
    if (this.isEmpty) return Math.min(size, Math.max(this.#peerWindow, 1))
    if (this.#flying + size > this.congestion.window) this.#fullOrder = this.#order
    else if (this.#lost === 0 && this.#packets.length < MAX_PACKETS) {
      if (this.#flying + size <= this.#peerWindow) return size
    }
    return 0
  }

  /** Copies `data` into a new packet, and sends that. */
  send(type: Outgoing['type'], data: Uint8Array, now: number): void {
    const bytes = Buffer.allocUnsafe(HEADER_SIZE + data.length)
    bytes.set(data, HEADER_SIZE)
    const seq = this.next
    const packet: Outgoing = {
      type,
      seq,
      bytes,
      state: 'flying',
      sentAt: 0,
      order: 0,
      transmissions: 0,
    }
    if (this.isEmpty) this.#waitingSince = now
    this.next = wrap(seq + 1)
    this.#packets.push(packet)
    this.#flying += data.length
    this.#launch(packet, now)
  }

  /** Sends lost packets again, oldest first, as far as the window allows. */
  resend(now: number): void {
    for (const packet of this.#packets) {
      if (this.#lost === 0) return
      if (packet.state !== 'lost') continue
      // Everything waits for the oldest, so that one goes whatever the window.
      const fits = this.#flying + sizeOf(packet) <= this.congestion.window
      if (!fits && packet !== this.#packets[0]) {
        this.#fullOrder = this.#order
        return
      }
      this.#setState(packet, 'flying')
      this.#launch(packet, now)
    }
  }

  /** No ack has come in time. */
  expire(now: number): void {
    const last = this.#packets.findLast(({ state }) => state === 'flying')
    const isProbe = !this.#hasProbed && now < this.#waitingSince + this.congestion.timeout(0)
    this.#hasProbed = true
    if (isProbe) {
      if (last !== undefined) this.#launch(last, now)
      return
    }
    if (this.timeouts++ === 0) this.congestion.noteTimeout()
    this.#waitingSince = now
    this.#recoveryOrder = this.#order
    for (const [i, packet] of this.#packets.entries()) {
      // The oldest goes again even if a mask had it, since the peer plainly does not.
      if (i === 0 || packet.state === 'flying') this.#setState(packet, 'lost')
    }
  }

  /** Takes the acks of any packet. One that is overtaken, or acks what was never sent, is ignored. */
  acknowledge(packet: Packet, now: number): void {
    const packets = this.#packets
    const count = wrap(packet.ack + 1 - (this.next - packets.length))
    if (count > packets.length) return
    const isSameWindow = packet.windowSize === this.#peerWindow
    this.#peerWindow = packet.windowSize
    const arrived = packets.splice(0, count).filter(({ state }) => state !== 'acked')
    const reach = this.#readMask(packet.selectiveAck, arrived)
    if (count > 0) this.#repeatedAcks = 0
    if (arrived.length > 0) this.#credit(arrived, packet.timestampDifference, now)
    if (reach > 0) this.#findLosses(reach)
    else if (count === 0 && packet.type === 'state' && isSameWindow && packets.length > 1) {
      if (++this.#repeatedAcks === LOSS_THRESHOLD) this.#lose(packets[0] as Outgoing)
    }
  }

  /** Adds the packets that the mask newly names, and returns the place of the last that it names. */
  #readMask(mask: Uint8Array | undefined, arrived: Outgoing[]): number {
    if (mask === undefined) return 0
    let reach = 0
    for (let bit = 0; bit < 8 * mask.length && bit + 1 < this.#packets.length; bit++) {
      if ((((mask[bit >>> 3] as number) >>> (bit & 7)) & 1) === 0) continue
      reach = bit + 1
      const packet = this.#packets[reach] as Outgoing
      if (packet.state !== 'acked') arrived.push(packet)
    }
    return reach
  }

  #credit(arrived: readonly Outgoing[], delay: number, now: number): void {
    const latest = this.#latestAcked
    let newest = arrived[0] as Outgoing
    const isFull = newest.order <= this.#fullOrder
    let bytes = 0
    for (const packet of arrived) {
      this.#setState(packet, 'acked')
      bytes += sizeOf(packet)
      if (packet.order > newest.order) newest = packet
      if (packet.order < (latest[0] as number)) continue
      let place = 0
      for (; packet.order > (latest[place + 1] ?? Number.POSITIVE_INFINITY); place++) {
        latest[place] = latest[place + 1] as number
      }
      latest[place] = packet.order
    }
    this.#latestAckedAt = Math.max(this.#latestAckedAt, newest.sentAt)
    if (newest.transmissions === 1) this.congestion.noteRoundTrip(now - newest.sentAt)
    this.congestion.noteDelay(delay, now)
    this.congestion.noteAcked(bytes, isFull)
    this.#waitingSince = now
    this.#hasProbed = false
    this.timeouts = 0
  }

  // Going by the order of sending, not by sequence number, finds a lost retransmission too.
  #findLosses(reach: number): void {
    const overtaken = this.#latestAcked[0] as number
    const overdue = this.#latestAckedAt - (this.congestion.roundTrip ?? 0) / 2 - 1
    for (let i = 0; i < reach; i++) {
      const packet = this.#packets[i] as Outgoing
      if (packet.order < overtaken || packet.sentAt < overdue) this.#lose(packet)
    }
  }

  #lose(packet: Outgoing): void {
    if (packet.state !== 'flying') return
    this.#setState(packet, 'lost')
    if (packet.order <= this.#recoveryOrder) return
    this.#recoveryOrder = this.#order
    this.congestion.noteLoss()
  }

  #setState(packet: Outgoing, state: Outgoing['state']): void {
    if (packet.state === 'flying') this.#flying -= sizeOf(packet)
    else if (packet.state === 'lost') this.#lost--
    if (state === 'flying') this.#flying += sizeOf(packet)
    else if (state === 'lost') this.#lost++
    packet.state = state
  }

  #launch(packet: Outgoing, now: number): void {
    packet.sentAt = now
    packet.order = ++this.#order
    packet.transmissions++
    this.#transmit(packet)
  }
}
