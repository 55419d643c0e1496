import type { NodeInfo } from '../enr/node-info.js'
import { mapKey } from '../io/hex.js'
import { LruMap } from '../io/lru-map.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { EthwireError, invalidArgument } from '../kernels/errors.js'
import type { PingPayload } from '../overlay/messages.js'
import type { PingHandler } from '../overlay/settings.js'
import {
  decodePingPayload,
  encodePingPayload,
  MAX_CAPABILITIES,
  PingErrorCode,
  PingType,
  type StandardPayload,
} from './ping-payloads.js'

/** What a node has said about itself. */
export interface PeerInfo {
  /** The greatest distance of content that it wants. */
  readonly radius: bigint
  /** May be empty. Like `capabilities`, undefined until a payload of type 0 has come. */
  readonly clientInfo: string | undefined
  /** The types of ping payload that it supports. */
  readonly capabilities: readonly number[] | undefined
}

/**
 * Answers a PING of a type of your own with at most 1,100 bytes. Nothing stands for "not found".
 * Throwing ERR_INVALID_MESSAGE says "failed to decode", and anything else "system error".
 */
export type PingExtension = (
  payload: Uint8Array,
  from: NodeInfo,
) => Uint8Array | undefined | Promise<Uint8Array | undefined>

/** What our own payloads say. */
export interface Self {
  readonly clientInfo: string
  radius(): bigint
  report(thrown: unknown): void
}

// Several times what a routing table holds.
const MAX_PEERS = 4096
const MAX_PAYLOAD_SIZE = 1100
const STANDARD_TYPES: readonly number[] = Object.values(PingType)
const ERROR_MESSAGES = [
  'extension not supported',
  'data not found',
  'failed to decode payload',
  'system error',
]

function errorPayload(code: number): PingPayload {
  return encodePingPayload({ type: PingType.error, code, message: ERROR_MESSAGES[code] as string })
}

/** Throws ERR_PING_REFUSED, whose `cause` has the code and the message, for the error payload. */
export function throwIfRefused(pong: PingPayload): void {
  const cause = pong.payloadType === PingType.error ? decodePingPayload(pong) : undefined
  if (cause?.type !== PingType.error) return
  const problem = `the node answered the ping with error ${cause.code}: ${cause.message}`
  throw new EthwireError('ERR_PING_REFUSED', problem, { cause })
}

/** The payloads of one sub-network's pings, and what they have told of each peer. */
export class Pings implements PingHandler {
  readonly #self: Self
  readonly #peers = new LruMap<string, PeerInfo>(MAX_PEERS)
  readonly #extensions = new Map<number, PingExtension>()

  constructor(self: Self) {
    this.#self = self
  }

  infoOf(nodeId: Uint8Array): PeerInfo | undefined {
    return this.#peers.get(mapKey(nodeId))
  }

  register(type: number, extension: PingExtension): () => void {
    checkInteger(type, 'type', 0, 0xffff)
    if (typeof extension !== 'function') throw invalidArgument('an extension must be a function')
    if (this.#capabilities().includes(type)) throw invalidArgument(`ping type ${type} is taken`)
    if (this.#capabilities().length === MAX_CAPABILITIES) {
      throw invalidArgument(`a node can have at most ${MAX_CAPABILITIES} types of ping`)
    }
    this.#extensions.set(type, extension)
    return () => {
      if (this.#extensions.get(type) === extension) this.#extensions.delete(type)
    }
  }

  /** The first ping to a node must be of type 0. Later ones only keep the radius fresh. */
  ask({ id }: NodeInfo): PingPayload {
    const shared = [PingType.radius, PingType.historyRadius]
    const theirs = this.infoOf(id)?.capabilities
    return this.#own(shared.find((type) => theirs?.includes(type)) ?? PingType.clientInfo)
  }

  answer(ping: PingPayload | undefined, from: NodeInfo): PingPayload | Promise<PingPayload> {
    if (ping === undefined) return errorPayload(PingErrorCode.undecodable)
    const type = ping.payloadType
    const extension = this.#extensions.get(type)
    if (extension !== undefined) return this.#extend(extension, ping, from)
    if (type === PingType.error || !STANDARD_TYPES.includes(type)) {
      return errorPayload(PingErrorCode.notSupported)
    }
    try {
      this.#note(decodePingPayload(ping), from)
    } catch {
      return errorPayload(PingErrorCode.undecodable)
    }
    return this.#own(type)
  }

  hear(pong: PingPayload, from: NodeInfo): void {
    // It may have restarted with fewer capabilities, so the next ping is of type 0 again.
    if (pong.payloadType === PingType.error) this.#peers.delete(mapKey(from.id))
    throwIfRefused(pong)
    this.#note(decodePingPayload(pong), from)
  }

  #capabilities(): number[] {
    return [...STANDARD_TYPES, ...this.#extensions.keys()].sort((a, b) => a - b)
  }

  #own(type: number): PingPayload {
    const radius = this.#self.radius()
    if (type === PingType.radius) return encodePingPayload({ type, radius })
    if (type === PingType.historyRadius)
      return encodePingPayload({ type, radius, ephemeralHeaderCount: 0 })
    const { clientInfo } = this.#self
    return encodePingPayload({
      type: PingType.clientInfo,
      clientInfo,
      radius,
      capabilities: this.#capabilities(),
    })
  }

  #note(payload: StandardPayload, { id }: NodeInfo): void {
    if (payload.type === PingType.error) return
    const about = payload.type === PingType.clientInfo ? payload : this.infoOf(id)
    const { radius } = payload
    this.#peers.set(mapKey(id), {
      radius,
      clientInfo: about?.clientInfo,
      capabilities: about?.capabilities,
    })
  }

  async #extend(extension: PingExtension, ping: PingPayload, from: NodeInfo): Promise<PingPayload> {
    try {
      const payload = await extension(ping.payload, from)
      if (payload === undefined) return errorPayload(PingErrorCode.notFound)
      checkBytes(payload, 'the answer of a ping extension')
      checkInteger(payload.length, 'the size of a ping payload', 0, MAX_PAYLOAD_SIZE)
      return { payloadType: ping.payloadType, payload }
    } catch (thrown) {
      if ((thrown as EthwireError)?.code === 'ERR_INVALID_MESSAGE')
        return errorPayload(PingErrorCode.undecodable)
      this.#self.report(thrown)
      return errorPayload(PingErrorCode.systemError)
    }
  }
}
