import { EMPTY } from '../kernels/bytes.js'
import { EthwireError, toEthwireError } from '../kernels/errors.js'
import { Alarm } from './alarm.js'
import { encodePacket, type Header, type Packet, wrap, writeHeader } from './packet.js'
import { ReceiveWindow } from './receive-window.js'
import { type Outgoing, SendWindow } from './send-window.js'
import type { Settings } from './settings.js'

/** What stands below a connection. */
export interface Route {
  readonly receiveId: number
  readonly sendId: number
  /** The peer's address, for messages. */
  readonly name: string
  /** Must be done with `bytes` when it returns. */
  send(bytes: Uint8Array): void
  /** `last` is the final STATE of a connection that ended well. */
  onClose(last: Header | undefined): void
}

/** What stands above a connection. */
export interface Consumer {
  /** How many more bytes it will hold. */
  room(): number
  /** Any of the connection's public fields may have changed. */
  onChange(): void
}

// One ack answers a whole batch of datagrams, but a long batch must not hang on one packet.
const PACKETS_PER_ACK = 16
// DATA that overtakes the STATE which says where the numbers start.
const MAX_OVERTAKERS = 16
// A peer that has all our data may leave without acknowledging our FIN.
const MAX_FIN_TIMEOUTS = 4
const SHORT_MASK_SIZE = 4

/** The state machine of one stream. What it has to send leaves together, at the end of the tick. */
export class Connection {
  state: 'listening' | 'connecting' | 'open' | 'closed'
  /** Why it closed, unless it ended well. */
  error: EthwireError | undefined
  /** What is still to be cut into packets. */
  unsent: Uint8Array = EMPTY
  /** The FIN is sent when all data is acknowledged, and is `done` when it needs no repeating. */
  sending: 'open' | 'ending' | 'finSent' | 'done' = 'open'
  consumer: Consumer | undefined
  readonly incoming: ReceiveWindow = new ReceiveWindow()
  readonly outgoing: SendWindow
  readonly #route: Route
  readonly #settings: Settings
  readonly #alarm: Alarm
  // Peers measure delays against their wall clocks, and some distrust a large difference.
  readonly #epoch: number
  readonly #firstSeq: number
  #overtakers: Packet[] = []
  #peerSyn: number | undefined
  // Until the peer shows that it has our first STATE, any other would give it a wrong start.
  #isConfirmed = false
  #heardAt: number
  #spokeAt: number
  #syns = 0
  #delay = 0
  #acksOwed = 0
  #advertised = 0
  #isAwake = false

  constructor(route: Route, settings: Settings, firstSeq: number, isInitiator: boolean) {
    const { clock } = settings
    this.state = isInitiator ? 'connecting' : 'listening'
    this.outgoing = new SendWindow(wrap(firstSeq + Number(isInitiator)), this.#transmit)
    this.#route = route
    this.#settings = settings
    this.#alarm = new Alarm(clock, this.#tick)
    this.#firstSeq = firstSeq
    this.#heardAt = clock.now()
    this.#spokeAt = this.#heardAt
    this.#epoch = clock.wallTime() - this.#heardAt
    this.wake()
  }

  get sendId(): number {
    return this.#route.sendId
  }

  /** Has the connection look for work at the end of the tick. */
  wake(): void {
    if (this.#isAwake) return
    this.#isAwake = true
    queueMicrotask(this.#flush)
  }

  receive(packet: Packet): void {
    const now = this.#settings.clock.now()
    if (packet.type === 'reset') this.#takeReset()
    else if (packet.type === 'syn') this.#takeSyn(packet, now)
    else if (this.state === 'connecting') this.#takeFirst(packet, now)
    else if (this.state === 'open') this.#take(packet, now)
    this.wake()
  }

  /** Ends at once. The peer is told, unless it has everything that we had to send. */
  abort(error: EthwireError): void {
    if (this.state === 'closed') return
    const isDone = this.sending === 'finSent' || this.sending === 'done'
    if (!isDone && this.state !== 'listening') this.#signal('reset')
    this.#close(error, isDone)
  }

  #hear(packet: Packet, now: number): void {
    this.#heardAt = now
    this.#delay = (this.#micros(now) - packet.timestamp) >>> 0
  }

  #open(packet: Packet, ack: number, now: number): void {
    this.state = 'open'
    this.incoming.ack = ack
    this.outgoing.open(packet)
    this.#hear(packet, now)
  }

  #takeSyn(packet: Packet, now: number): void {
    if (this.state === 'listening') {
      this.#peerSyn = packet.seq
      this.#open(packet, packet.seq, now)
    }
    if (packet.seq === this.#peerSyn && !this.#isConfirmed) this.#sendState()
  }

  #takeFirst(packet: Packet, now: number): void {
    if (packet.type !== 'state') {
      if (this.#overtakers.length === MAX_OVERTAKERS) return
      this.#overtakers.push({
        ...packet,
        selectiveAck: undefined,
        payload: new Uint8Array(packet.payload),
      })
    } else if (packet.ack === this.#firstSeq) {
      if (this.#syns === 1) this.outgoing.congestion.noteRoundTrip(now - this.#spokeAt)
      this.#isConfirmed = true
      // As in libutp and unlike in BEP 29, the STATE has not used its number up.
      this.#open(packet, wrap(packet.seq - 1), now)
      for (const overtaker of this.#overtakers.splice(0)) this.#take(overtaker, now)
    }
  }

  #take(packet: Packet, now: number): void {
    this.#isConfirmed = true
    this.#hear(packet, now)
    this.outgoing.acknowledge(packet, now)
    if (this.sending === 'finSent' && this.outgoing.isEmpty) this.sending = 'done'
    if (packet.type === 'state') return
    this.incoming.add(packet, this.consumer?.room() ?? 0)
    if (++this.#acksOwed === PACKETS_PER_ACK) this.#sendState()
  }

  #takeReset(): void {
    // Our FIN follows the last ack of our data, and some peers have left by then.
    const isOver = this.sending === 'finSent' && !this.incoming.hasData
    const problem = `${this.#route.name} reset the stream`
    this.#close(isOver ? undefined : new EthwireError('ERR_STREAM_RESET', problem))
  }

  readonly #flush = (): void => {
    this.#isAwake = false
    const now = this.#settings.clock.now()
    if (this.state === 'connecting' && this.#syns === 0) this.#sendSyn()
    if (this.state === 'open') this.#speak(now)
    if (this.state !== 'closed') this.#alarm.ringBy(Math.min(this.#expiry, this.#nextRepeat))
    this.consumer?.onChange()
  }

  #speak(now: number): void {
    const { outgoing, incoming } = this
    const quarter = this.#settings.receiveBufferSize / 4
    const hasReopened = this.#advertised < 2 * quarter && this.#window >= this.#advertised + quarter
    if (this.#acksOwed > 0 || (hasReopened && !incoming.isComplete)) this.#sendState()
    outgoing.resend(now)
    while (this.unsent.length > 0 && this.state === 'open') {
      const size = outgoing.room(this.unsent.length)
      if (size === 0) return
      outgoing.send('data', this.unsent.subarray(0, size), now)
      this.unsent = size === this.unsent.length ? EMPTY : this.unsent.subarray(size)
    }
    if (this.sending === 'ending' && outgoing.isEmpty) {
      this.sending = 'finSent'
      outgoing.send('fin', EMPTY, now)
    }
    const isForsaken = this.sending === 'finSent' && outgoing.timeouts >= MAX_FIN_TIMEOUTS
    const expectsNoMore = incoming.isComplete || this.consumer === undefined
    if (expectsNoMore && (this.sending === 'done' || isForsaken)) this.#close(undefined)
  }

  get #expiry(): number {
    const { connectTimeout, idleTimeout } = this.#settings
    return this.#heardAt + (this.state === 'open' ? idleTimeout : connectTimeout)
  }

  /** When to repeat what has not been answered, or else to show that we are still there. */
  get #nextRepeat(): number {
    const { outgoing } = this
    if (this.state === 'listening') return Number.POSITIVE_INFINITY
    if (this.state === 'connecting') {
      return this.#spokeAt + outgoing.congestion.timeout(Math.min(this.#syns - 1, 1))
    }
    return outgoing.isEmpty ? this.#spokeAt + this.#settings.idleTimeout / 3 : outgoing.due
  }

  readonly #tick = (): void => {
    const now = this.#settings.clock.now()
    if (now >= this.#expiry) {
      const { name } = this.#route
      const problem = this.state === 'open' ? 'has gone silent' : 'did not open the stream'
      this.abort(new EthwireError('ERR_TIMEOUT', `${name} ${problem}`))
    } else if (now >= this.#nextRepeat) {
      if (this.state === 'connecting') this.#sendSyn()
      else if (this.outgoing.isEmpty || !this.#isConfirmed) this.#sendState()
      if (!this.outgoing.isEmpty) this.outgoing.expire(now)
    }
    this.wake()
  }

  get #window(): number {
    return Math.max(0, (this.consumer?.room() ?? 0) - this.incoming.size)
  }

  #micros(now: number): number {
    return ((this.#epoch + now) * 1000) >>> 0
  }

  #header(type: Header['type'], seq: number, now: number = this.#settings.clock.now()): Header {
    this.#spokeAt = now
    this.#advertised = this.#window
    return {
      type,
      connectionId: type === 'syn' ? this.#route.receiveId : this.#route.sendId,
      timestamp: this.#micros(now),
      timestampDifference: this.#delay,
      windowSize: this.#advertised,
      seq,
      ack: this.incoming.ack,
    }
  }

  #signal(type: Header['type'], seq: number = this.outgoing.next, mask?: Uint8Array): void {
    this.#send(encodePacket({ ...this.#header(type, seq), selectiveAck: mask, payload: EMPTY }))
  }

  #sendSyn(): void {
    this.#syns++
    this.#signal('syn', this.#firstSeq)
  }

  #sendState(): void {
    this.#acksOwed = 0
    const seq = this.#isConfirmed ? this.outgoing.next : this.#firstSeq
    const mask = this.incoming.mask()
    // Nimbus drops a packet whose mask is longer than the least.
    if (mask !== undefined && mask.length > SHORT_MASK_SIZE) {
      this.#signal('state', seq, mask.subarray(0, SHORT_MASK_SIZE))
    }
    this.#signal('state', seq, mask)
  }

  readonly #transmit = ({ type, seq, bytes, sentAt }: Outgoing): void => {
    writeHeader(bytes, this.#header(type, seq, sentAt))
    this.#send(bytes)
  }

  #send(bytes: Uint8Array): void {
    try {
      if (this.state !== 'closed') this.#route.send(bytes)
    } catch (error) {
      this.#close(toEthwireError(error))
    }
  }

  #close(error: EthwireError | undefined, lingers: boolean = error === undefined): void {
    if (this.state === 'closed') return
    this.state = 'closed'
    this.error = error
    if (this.sending === 'finSent') this.sending = 'done'
    this.#alarm.cancel()
    this.#route.onClose(lingers ? this.#header('state', this.outgoing.next) : undefined)
    this.wake()
  }
}
