import { publicRandom } from '../crypto/random.js'
import type { ProtocolId } from '../discv5/messages.js'
import type { NodeInfo, NodeLike } from '../enr/node-info.js'
import type { NodeRecord } from '../enr/record.js'
import { type Clock, systemClock } from '../io/clock.js'
import { doNothing } from '../io/do-nothing.js'
import { asBuffer, EMPTY } from '../kernels/bytes.js'
import { checkInteger } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'
import type { PingPayload } from './messages.js'

/** How a node takes part in an overlay. Times are in milliseconds. */
export interface MembershipOptions {
  /** Where to join. With none, the node waits to be contacted. */
  bootnodes?: Iterable<NodeLike> | undefined
  /** Whether to fill and check the table in the background. Default true. */
  maintain?: boolean | undefined
  /** How long to wait for each response. Default 3,000. */
  timeout?: number | undefined
  /** Pass the one that the discv5 node has. */
  clock?: Clock | undefined
  /** The source of lookup targets and of other choices. For repeatable simulations. */
  randomBytes?: ((size: number) => Uint8Array) | undefined
}

/** What the application adds to PING and PONG. */
export interface PingHandler {
  /** The payload of a PING to this node. */
  ask(node: NodeInfo): PingPayload
  /** The payload of the PONG. `ping` is undefined if the PING could not be read. */
  answer(ping: PingPayload | undefined, from: NodeInfo): PingPayload | Promise<PingPayload>
  /** Is given the answer to each PING that `ask` made. If it throws, the ping fails. */
  hear(pong: PingPayload, from: NodeInfo): void
}

/** What makes one overlay differ from another. */
export interface OverlayOptions extends MembershipOptions {
  /** The protocol id of its TALKREQs. */
  protocol: ProtocolId
  /** A node's place in the overlay, of 8 to 32 bytes, from its node id. Default: the id itself. */
  keyOf?: ((nodeId: Uint8Array) => Uint8Array) | undefined
  /** Whether the node with this key may take part. Anything but true refuses it. Be quick. */
  acceptKey?: ((key: Uint8Array) => boolean) | undefined
  /**
   * Whether a record marks its node as a member. A node is asked for its current record before it is
   * refused. With this option, members in the discv5 table serve as bootnodes too.
   */
  acceptRecord?: ((record: NodeRecord) => boolean) | undefined
  /** Default: empty payloads of type 0. */
  pings?: PingHandler | undefined
}

/** The options, checked and with their defaults filled in. */
export interface Settings {
  readonly timeout: number
  readonly clock: Clock
  readonly pings: PingHandler
  randomBytes(size: number): Uint8Array
  random(): number
  keyOf(nodeId: Uint8Array): Uint8Array
  acceptsKey(key: Uint8Array): boolean
  acceptsRecord(record: NodeRecord | undefined): boolean
}

const NO_PAYLOAD: PingPayload = { payloadType: 0, payload: EMPTY }
const PLAIN_PINGS: PingHandler = {
  ask: () => NO_PAYLOAD,
  answer: () => NO_PAYLOAD,
  hear: doNothing,
}
const MAX_TIMEOUT = 3_600_000

/** Those of an application's options that are its overlay's. */
export function membershipOf(options: MembershipOptions, clock: Clock): MembershipOptions {
  const { bootnodes, maintain, timeout, randomBytes } = options
  return { bootnodes, maintain, timeout, randomBytes, clock }
}

/** A source of numbers from 0 up to, but not including, 1. */
export function fractionsOf({ randomBytes = publicRandom }: MembershipOptions): () => number {
  return () => asBuffer(randomBytes(4)).readUInt32BE() / 2 ** 32
}

/** Throws for an invalid option. */
export function settingsOf(options: OverlayOptions): Settings {
  const { keyOf = (id) => id, acceptKey = () => true, acceptRecord = () => true } = options
  for (const [name, value] of Object.entries({ keyOf, acceptKey, acceptRecord })) {
    if (typeof value !== 'function') throw invalidArgument(`${name} must be a function`)
  }
  return {
    timeout: checkInteger(options.timeout ?? 3000, 'timeout', 1, MAX_TIMEOUT),
    clock: options.clock ?? systemClock,
    pings: options.pings ?? PLAIN_PINGS,
    randomBytes: options.randomBytes ?? publicRandom,
    random: fractionsOf(options),
    keyOf,
    acceptsKey: (key) => acceptKey(key) === true,
    acceptsRecord: (record) => record !== undefined && acceptRecord(record) === true,
  }
}
