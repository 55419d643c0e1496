import { checkInteger } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'
import { MAX_MESSAGE_SIZE } from '../kernels/rlpx.js'
import type { RlpInput } from '../rlp/encode.js'
import type { RlpView } from '../rlp/view.js'
import type { Channel } from './channel.js'
import type { Capability } from './hello.js'
import type { Messages } from './messages.js'

const MAX_LENGTH = 0x1_0000

/** How a protocol shows in node records. `createNode` uses it; a bare connection does not. */
export interface ProtocolDiscovery {
  /** Entries for our own record. Asked again from time to time, so they may change. */
  recordEntries?(): Readonly<Record<string, RlpInput>>
  /** Whether a node with this record is worth dialling. Throwing counts as no. */
  accepts?(entry: (key: string) => RlpView | undefined): boolean
}

/** What `defineProtocol` takes. */
export interface ProtocolDefinition<Table extends Messages, Session> {
  /** Printable ASCII. The specification allows eight characters; like geth, we accept more. */
  name: string
  version: number
  messages: Table
  /** How many ids the protocol reserves. Both sides must agree. Default: the highest id plus 1. */
  length?: number
  /** A larger message is neither sent nor accepted. Default and most: 16 MiB less one byte. */
  maxMessageSize?: number
  /** A peer that shares this protocol but not the named one is dropped as useless. */
  requires?: string
  discovery?: ProtocolDiscovery
  /**
   * Runs once for each peer, before anyone else sees that peer. Its result is what `peer.use`
   * gives; with no result, that is the channel. If it throws, the peer is dropped.
   */
  handshake?(channel: Channel<Table>): Session | Promise<Session>
}

/** One version of a protocol, checked and indexed. */
export interface ProtocolVersion extends Capability {
  readonly length: number
  readonly maxMessageSize: number
  readonly requires: string | undefined
  readonly messages: Messages
  readonly typeById: readonly (string | undefined)[]
  readonly handshake: ((channel: Channel<Messages>) => unknown) | undefined
}

declare const sessionType: unique symbol

/** A protocol in one or more versions. `Session` is what `peer.use` gives for it. */
export interface Protocol<Session = unknown> {
  /** What Hello offers for it. */
  readonly capabilities: readonly Capability[]
  readonly discovery: ProtocolDiscovery | undefined
  /** @internal */
  readonly versions: readonly ProtocolVersion[]
  readonly [sessionType]?: Session
}

function indexTypes(name: string, messages: Messages): string[] {
  const typeById: string[] = []
  for (const [type, { id }] of Object.entries(messages)) {
    checkInteger(id, `the id of ${name}'s ${type}`, 0, MAX_LENGTH - 1)
    if (typeById[id] !== undefined) {
      throw invalidArgument(`${name} gives id ${id} to both ${typeById[id]} and ${type}`)
    }
    typeById[id] = type
  }
  return typeById
}

function fromVersions<Session>(
  versions: readonly ProtocolVersion[],
  discovery: ProtocolDiscovery | undefined,
): Protocol<Session> {
  const capabilities = versions.map(({ name, version }) => ({ name, version }))
  return { capabilities, discovery, versions }
}

/** Declares one version of a subprotocol. */
export function defineProtocol<const Table extends Messages, Session = void>(
  definition: ProtocolDefinition<Table, Session>,
  // biome-ignore lint/suspicious/noConfusingVoidType: a handshake with no result returns void
): Protocol<[Session] extends [void] ? Channel<Table> : Session> {
  const { name, messages, requires, maxMessageSize = MAX_MESSAGE_SIZE } = definition
  if (typeof name !== 'string' || !/^[!-~]+$/.test(name)) {
    throw invalidArgument("a protocol's name must be printable ASCII")
  }
  const typeById = indexTypes(name, messages)
  const length = definition.length ?? typeById.length
  const version: ProtocolVersion = {
    name,
    version: checkInteger(definition.version, 'version'),
    length: checkInteger(length, 'length', typeById.length, MAX_LENGTH),
    maxMessageSize: checkInteger(maxMessageSize, 'maxMessageSize', 0, MAX_MESSAGE_SIZE),
    requires,
    messages,
    typeById,
    handshake: definition.handshake?.bind(definition) as ProtocolVersion['handshake'],
  }
  return fromVersions([version], definition.discovery)
}

/** Joins versions of one protocol, so that `peer.use` gives whichever was negotiated. */
export function combineProtocols<const Parts extends readonly Protocol[]>(
  parts: Parts,
): Protocol<Parts[number] extends Protocol<infer Session> ? Session : never> {
  const versions = parts.flatMap((part) => part.versions)
  if (new Set(versions.map(({ name }) => name)).size !== 1) {
    throw invalidArgument('only versions of one protocol can be combined')
  }
  return fromVersions(versions, parts.find((part) => part.discovery !== undefined)?.discovery)
}
