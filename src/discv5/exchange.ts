import { publicRandom } from '../crypto/random.js'
import { addressOf, checkAllowed } from '../enr/dht/endpoints.js'
import type { LocalRecord } from '../enr/local-record.js'
import type { NodeInfo } from '../enr/node-info.js'
import { MAX_DELAY } from '../io/clock.js'
import type { DatagramSocket } from '../io/datagram.js'
import { mapKey } from '../io/hex.js'
import { onAbort, throwIfAborted, type WaitOptions } from '../io/wait.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import { Challenges } from './challenges.js'
import type { Call } from './link.js'
import {
  encodeMessage,
  type FindNode,
  MAX_REQUEST_ID_SIZE,
  type Message,
  type Nodes,
  ONE_WAY_ID_SIZE,
  type Ping,
  type Pong,
  type Request,
  type Response,
  type TalkResponse,
} from './messages.js'
import { type ExchangeHandler, Receiver } from './receiver.js'
import { VerifiedRecords } from './records.js'
import { Requests } from './requests.js'
import { Sender } from './sender.js'
import { peerKey, type Session, Sessions } from './sessions.js'
import { type ExchangeOptions, type Settings, settingsOf } from './settings.js'
import { type Traffic, Wire } from './wire.js'

/** Options of one request. */
export interface RequestOptions extends WaitOptions {
  /** How long to wait for the response once the request is sent. Default: the node's. */
  timeout?: number | undefined
  /** How many times to send it within `timeout`. Default: 1 for TALKREQ, or else the node's. */
  attempts?: number | undefined
}

/** The messages that answer a request: one, or for FINDNODE up to 16. */
export type Responses<Asked extends Request> = [ResponseTo<Asked>, ...ResponseTo<Asked>[]]

/** The message that answers a request. */
export type ResponseTo<Asked extends Request> = Message<
  Asked extends Ping ? Pong : Asked extends FindNode ? Nodes : TalkResponse
>

/** A snapshot of an exchange's counters. */
export interface ExchangeStats extends Traffic {
  sessions: number
  /** WHOAREYOU packets that wait for a handshake. */
  challenges: number
  /** Requests that wait for a response. */
  pending: number
}

// One more is refused with ERR_BUSY.
const MAX_CALLS = 4096
// Enough for 16 records from a peer that sends them one by one.
const MAX_NODES_MESSAGES = 16

/** Adds a response to those before it, and returns whether the answer is complete. */
function collect(responses: Message<Response>[], response: Message<Response>): boolean {
  const { body } = response
  if (body.type !== 'nodes') return responses.push(response) > 0
  // A request that was sent twice may be answered twice.
  const [first] = body.records
  const isRepeat = ({ body: other }: Message<Response>): boolean =>
    other.type === 'nodes' && other.records.some((raw) => Buffer.compare(raw, first ?? raw) === 0)
  if (first === undefined || !responses.some(isRepeat)) responses.push(response)
  return responses.length >= Math.min(body.total, MAX_NODES_MESSAGES)
}

/**
 * The sessions and requests of discv5, with no routing table. It makes handshakes as they are
 * needed, and answers nothing by itself. Nodes must have an IP address in canonical form.
 */
export class Exchange implements AsyncDisposable {
  /** @internal */
  readonly settings: Settings
  /** @internal */
  readonly records: VerifiedRecords = new VerifiedRecords()
  readonly #handler: ExchangeHandler
  readonly #wire: Wire
  readonly #sessions: Sessions
  readonly #challenges: Challenges
  readonly #sender: Sender
  readonly #requests: Requests
  #calls = 0
  #closed: { error: EthwireError; done: Promise<void> } | undefined

  /** Starts at once on `socket`, which `close` closes. */
  constructor(socket: DatagramSocket, options: ExchangeOptions, handler: ExchangeHandler) {
    const settings = settingsOf(options, socket)
    const wire = new Wire(socket, handler.watchMessage)
    const sessions = new Sessions(settings)
    const challenges = new Challenges(settings, this.records)
    this.#sender = new Sender(settings, sessions, wire)
    const requests = new Requests(this.#sender, sessions)
    this.settings = settings
    this.#handler = handler
    this.#wire = wire
    this.#sessions = sessions
    this.#challenges = challenges
    this.#requests = requests
    const receiver = new Receiver({ settings, wire, sessions, challenges, requests, handler })
    socket.setReceiver((batch) => receiver.receive(batch))
  }

  /** The local node's record, with its key, addresses and ports. */
  get local(): LocalRecord {
    return this.settings.local
  }

  /**
   * Sends a request, however many are open to that node. If only some of the messages of a NODES
   * answer come, it resolves with those.
   */
  request<Asked extends Request>(
    node: NodeInfo,
    body: Asked,
    options: RequestOptions = {},
  ): Promise<Responses<Asked>> {
    return new Promise((resolve, reject) => {
      const { signal, timeout = this.settings.timeout } = options
      const { attempts = body.type === 'talkRequest' ? 1 : this.settings.attempts } = options
      this.#check(node)
      throwIfAborted(signal)
      if (this.#calls >= MAX_CALLS) {
        throw new EthwireError('ERR_BUSY', `${MAX_CALLS} discv5 requests are open already`)
      }
      const requestId = publicRandom(MAX_REQUEST_ID_SIZE)
      const responses: Message<Response>[] = []
      const call: Call = {
        type: body.type,
        id: mapKey(requestId),
        timeout: checkInteger(timeout, 'timeout', 1, MAX_DELAY),
        attempts: checkInteger(attempts, 'attempts', 1, 10),
        message: this.#encode({ requestId, body }),
        onResponse: (response) => collect(responses, response),
        onEnd: (error) => {
          this.#calls--
          finishWatching?.()
          stopListening()
          if (error === undefined) resolve(responses as Responses<Asked>)
          else reject(error)
        },
      }
      const stopListening = onAbort(signal, (error) => link.abort(call, error))
      const finishWatching = this.#handler.watchRequest?.(node)
      this.#calls++
      const link = this.#requests.start(node, call)
    })
  }

  /** Sends a request once, after a handshake if need be, and ignores its response. */
  post(node: NodeInfo, body: Request): void {
    this.#check(node)
    this.#requests.post(node, this.#encode({ requestId: publicRandom(ONE_WAY_ID_SIZE), body }))
  }

  /** Answers a request. False if there is no session with that node any more. */
  respond(to: Pick<NodeInfo, 'id' | 'host' | 'udpPort'>, response: Message<Response>): boolean {
    const session = this.sessionWith(to)
    if (session !== undefined) this.#sender.send(session, this.#encode(response))
    return session !== undefined
  }

  /** @internal */
  sessionWith(node: Pick<NodeInfo, 'id' | 'host' | 'udpPort'>): Session | undefined {
    return this.#sessions.get(peerKey(node.id, addressOf(node)))
  }

  /** A copy of the counters. */
  stats(): ExchangeStats {
    const sizes = { sessions: this.#sessions.size, challenges: this.#challenges.size }
    return { ...structuredClone(this.#wire.traffic), ...sizes, pending: this.#calls }
  }

  /** Forgets the sessions and closes the socket. Open requests reject with ERR_CLOSED. */
  close(): Promise<void> {
    if (this.#closed === undefined) {
      const error = new EthwireError('ERR_CLOSED', 'the discv5 node was closed')
      this.#closed = { error, done: this.#wire.close() }
      this.#requests.failAll(error)
      this.#sessions.clear()
    }
    return this.#closed.done
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #check({ id, host }: NodeInfo): void {
    if (this.#closed !== undefined) throw this.#closed.error
    checkAllowed(this.settings, host, id)
  }

  #encode(message: Message): Uint8Array {
    const bytes = encodeMessage(message)
    this.#wire.count('messagesSent', message.body.type)
    return bytes
  }
}
