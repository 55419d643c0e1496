import { publicRandom } from '../crypto/random.js'
import type { Discv5 } from '../discv5/discv5.js'
import type { NodeInfo, NodeLike } from '../enr/node-info.js'
import { type Clock, MAX_DELAY, systemClock } from '../io/clock.js'
import { doNothing } from '../io/do-nothing.js'
import { mapKey } from '../io/hex.js'
import { LruMap } from '../io/lru-map.js'
import { unlessAborted } from '../io/sleep.js'
import type { WaitOptions } from '../io/wait.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError, invalidArgument } from '../kernels/errors.js'
import { type AddressLike, addressOf, formatAddress, parseAddress } from './address.js'
import { decodeBody, encodeBody } from './body.js'
import { Courier, type Slot } from './courier.js'
import { type Envelope, ID_SIZE, Kind, MAX_TYPE_SIZE, Status } from './envelope.js'
import { Inbox } from './inbox.js'
import { Overlay } from './overlay.js'
import { type MembershipOptions, membershipOf } from './settings.js'
import { type TransferOptions, Transfers } from './transfers.js'

/** How a messenger behaves. */
export interface MessengerOptions extends MembershipOptions, TransferOptions {
  /** Messengers of different networks never meet. At most 64 bytes. Default "main". */
  network?: string | undefined
  /** Whether an address, in lower case, may take part. Anything but true refuses it. Be quick. */
  allow?: ((address: string) => boolean) | undefined
  /** The largest encoded body that is sent or taken. Default 16 MiB. */
  maxBodySize?: number | undefined
  /** The bytes of unread messages that are kept. Default 64 MiB. */
  inboxSize?: number | undefined
}

/** A message that has arrived. */
export interface IncomingMessage {
  /** The sender's address in lower case. It has proved that it holds the key. */
  readonly from: string
  readonly type: string
  readonly body: unknown
  /** Whether the sender waits for `reply` or `reject`. */
  readonly isRequest: boolean
  /** Answers a request. Resolves when the sender has the answer. */
  reply(body?: unknown, options?: WaitOptions): Promise<void>
  /** Makes the sender's `request` reject with ERR_REJECTED and this reason. */
  reject(reason: string, options?: WaitOptions): Promise<void>
}

/** Options of `request`. */
export interface ReplyOptions extends WaitOptions {
  /** How long to wait for the reply once the request is delivered. Default 30,000 ms. */
  timeout?: number | undefined
}

interface OpenRequest {
  resolve(body: unknown): void
  reject(error: EthwireError): void
  isArriving: boolean
}

// The number is the version of the wire format.
const PROTOCOL_PREFIX = 'msg1/'
const MAX_CONTACTS = 1024
const MAX_OPEN_REQUESTS = 4096
// The ways of getting no answer. The last two are a stream that is broken off, or ends without one.
const SILENCES = new Set([
  'ERR_TIMEOUT',
  'ERR_HANDSHAKE',
  'ERR_UNSUPPORTED',
  'ERR_STREAM_RESET',
  'ERR_INVALID_MESSAGE',
])

function textBytes(text: string, name: string): Uint8Array {
  if (typeof text === 'string' && Buffer.byteLength(text) <= MAX_TYPE_SIZE) return Buffer.from(text)
  throw invalidArgument(`${name} must be a string of at most ${MAX_TYPE_SIZE} bytes`)
}

/** Messages between nodes that know each other only by their Ethereum addresses. */
export class Messenger implements AsyncDisposable {
  /** Our own address in lower case: that of the discv5 node's key. */
  readonly address: string
  /** The overlay in which recipients are found. Its keys are addresses. */
  readonly overlay: Overlay
  readonly #allow: (address: string) => boolean
  readonly #clock: Clock
  readonly #maxBodySize: number
  readonly #inbox: Inbox<IncomingMessage>
  readonly #transfers: Transfers
  readonly #courier: Courier
  // Where recent correspondents are. They may have no place in the table, or be behind a NAT.
  readonly #contacts = new LruMap<string, NodeInfo>(MAX_CONTACTS)
  readonly #requests = new Map<string, OpenRequest>()

  /** Starts at once, and joins in the background if there are `bootnodes`. */
  constructor(discv5: Discv5, options: MessengerOptions = {}) {
    const { network = 'main', allow = () => true, clock = systemClock } = options
    const { maxBodySize = 16 << 20, inboxSize = 64 << 20 } = options
    if (typeof allow !== 'function') throw invalidArgument('allow must be a function')
    const protocol = Buffer.concat([Buffer.from(PROTOCOL_PREFIX), textBytes(network, 'network')])
    this.address = formatAddress(addressOf(discv5.local.record.id))
    this.#allow = allow
    this.#clock = clock
    this.#maxBodySize = checkInteger(maxBodySize, 'maxBodySize', 1, 1 << 30)
    this.#inbox = new Inbox(checkInteger(inboxSize, 'inboxSize', 1))
    const acceptKey = (key: Uint8Array): boolean => allow(formatAddress(key))
    const membership = membershipOf(options, clock)
    this.overlay = new Overlay(discv5, { ...membership, protocol, keyOf: addressOf, acceptKey })
    this.#transfers = Transfers.beside(this.overlay, discv5, options, clock)
    this.#courier = new Courier(this.overlay, protocol, this.#transfers, (envelope, from) =>
      this.#receive(envelope, from),
    )
  }

  /** Joins through these nodes, or the bootnodes. Others can find us once it has resolved. */
  bootstrap(nodes?: Iterable<NodeLike>, options?: WaitOptions): Promise<void> {
    return this.overlay.bootstrap(nodes, options)
  }

  /**
   * Resolves when the message is in the recipient's inbox. Rejects with ERR_UNREACHABLE if the
   * recipient cannot be found or does not answer; in the second case it may have the message.
   */
  async send(to: AddressLike, type: string, body?: unknown, options?: WaitOptions): Promise<void> {
    await this.#dispatch(parseAddress(to), this.#seal(Kind.notice, type, body), options?.signal)
  }

  /** Sends as `send` does, and gives the body of the reply. Rejects with ERR_TIMEOUT if none comes. */
  async request(
    to: AddressLike,
    type: string,
    body?: unknown,
    options: ReplyOptions = {},
  ): Promise<unknown> {
    const { signal, timeout = 30_000 } = options
    checkInteger(timeout, 'timeout', 1, MAX_DELAY)
    if (this.#requests.size >= MAX_OPEN_REQUESTS) {
      throw new EthwireError('ERR_BUSY', `${MAX_OPEN_REQUESTS} requests are open already`)
    }
    const address = parseAddress(to)
    const envelope = this.#seal(Kind.request, type, body)
    const key = formatAddress(address) + mapKey(envelope.id)
    // The reply may overtake the word that the request has arrived.
    const reply = new Promise((resolve, reject) => {
      this.#requests.set(key, { resolve, reject, isArriving: false })
    })
    let cancelDeadline = doNothing
    try {
      await Promise.race([this.#dispatch(address, envelope, signal), reply])
      const problem = `no reply from ${formatAddress(address)} in ${timeout} ms`
      const expire = (): void =>
        this.#requests.get(key)?.reject(new EthwireError('ERR_TIMEOUT', problem))
      const deadline = this.#clock.setDeadline(timeout, expire)
      cancelDeadline = () => deadline.cancel()
      return await unlessAborted(reply, signal)
    } finally {
      cancelDeadline()
      this.#requests.delete(key)
    }
  }

  /** Incoming messages and requests, until the messenger closes. Each goes to one iterator. */
  messages({ signal }: WaitOptions = {}): AsyncGenerator<IncomingMessage, void> {
    return this.#inbox.read(signal)
  }

  [Symbol.asyncIterator](): AsyncGenerator<IncomingMessage, void> {
    return this.messages()
  }

  /** Open calls reject with ERR_CLOSED. Unread messages can still be read. discv5 stays open. */
  close(): Promise<void> {
    const error = new EthwireError('ERR_CLOSED', 'the messenger was closed')
    this.#transfers.close(error)
    this.#inbox.close()
    for (const { reject } of this.#requests.values()) reject(error)
    return this.overlay.close()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #seal(
    kind: number,
    type: string,
    value: unknown,
    id: Uint8Array = publicRandom(ID_SIZE),
  ): Envelope {
    const body = encodeBody(value)
    if (body.length > this.#maxBodySize) {
      const problem = `the body is ${body.length} bytes, and maxBodySize is ${this.#maxBodySize}`
      throw new EthwireError('ERR_MESSAGE_TOO_LARGE', problem)
    }
    return { id, kind, size: body.length, type: textBytes(type, 'type'), body }
  }

  /** Tries the place where the recipient was last, and then wherever the overlay says it is. */
  async #dispatch(
    key: Uint8Array,
    envelope: Envelope,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    const address = formatAddress(key)
    if (address === this.address) throw invalidArgument('a messenger cannot send to itself')
    if (this.#allow(address) !== true)
      throw new EthwireError('ERR_DENIED', `${address} is not allowed`)
    let cause: EthwireError | undefined
    const tryAt = async (node: NodeInfo): Promise<boolean> => {
      try {
        await this.#courier.deliver(node, envelope, signal)
        this.#contacts.set(address, node)
        return true
      } catch (error) {
        cause = error as EthwireError
        if (!SILENCES.has(cause.code)) throw error
        this.#contacts.delete(address)
        return false
      }
    }
    const known = this.#contacts.get(address) ?? this.overlay.table.get(key)?.node
    if (known !== undefined && (await tryAt(known))) return
    const found = (await this.overlay.find(key, { signal }))?.node
    if (found !== undefined && (await tryAt(found))) return
    const isAlone = this.overlay.table.size === 0
    const problem =
      cause?.message ?? (isAlone ? 'no node of the network answers us' : 'no node has that address')
    throw new EthwireError('ERR_UNREACHABLE', `cannot reach ${address}: ${problem}`, { cause })
  }

  #receive(envelope: Envelope, node: NodeInfo): Slot | number {
    const { id, kind, size } = envelope
    const key = addressOf(node.id)
    const from = formatAddress(key)
    if (kind > Kind.failure) return Status.invalid
    if (size > this.#maxBodySize) return Status.tooLarge
    this.#contacts.set(from, node)
    if (kind >= Kind.reply) return this.#receiveReply(envelope, from)
    const release = this.#inbox.reserve(from, size)
    if (release === undefined) return Status.busy
    const type = Buffer.from(envelope.type).toString()
    const isRequest = kind === Kind.request
    const answer = async (as: number, body: unknown, options?: WaitOptions): Promise<void> => {
      if (!isRequest) throw invalidArgument('the message is not a request')
      await this.#dispatch(key, this.#seal(as, '', body, id), options?.signal)
    }
    const answers: Pick<IncomingMessage, 'reply' | 'reject'> = {
      reply: (body, options) => answer(Kind.reply, body, options),
      reject: (reason, options) => answer(Kind.failure, String(reason), options),
    }
    return {
      // A body waits as bytes, which is what the inbox counts. Decoded, it can be 50 times as large.
      fill: (_body, bytes) =>
        this.#inbox.push(
          () => ({ from, type, body: decodeBody(bytes), isRequest, ...answers }),
          release,
        ),
      abandon: release,
    }
  }

  #receiveReply({ id, kind }: Envelope, from: string): Slot | number {
    const awaited = this.#requests.get(from + mapKey(id))
    if (awaited === undefined || awaited.isArriving) return Status.unexpected
    awaited.isArriving = true
    return {
      fill(body: unknown): void {
        const reason = typeof body === 'string' ? body.slice(0, 1000) : 'no reason'
        if (kind === Kind.reply) awaited.resolve(body)
        else
          awaited.reject(
            new EthwireError('ERR_REJECTED', `${from} rejected the request: ${reason}`),
          )
      },
      abandon(): void {
        awaited.isArriving = false
      },
    }
  }
}
