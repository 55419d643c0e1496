// Turns the options of a `Peer` into those of an RLPx connection.
import type { Channel } from '../../rlpx/channel.js'
import { formatCapability } from '../../rlpx/hello.js'
import { bytesMessage, type Messages } from '../../rlpx/messages.js'
import type { Peer as Connection } from '../../rlpx/peer.js'
import { defineProtocol, type Protocol } from '../../rlpx/protocol.js'
import { resolveSettings, type Settings } from '../../rlpx/settings.js'
import { DISCONNECT_REASON } from './codes.js'
import type { Capabilities, PeerOptions } from './types.js'
import { toDelay } from './util.js'

/** Gets every shared channel, in the order of their ids, before any message is let through. */
export type OnOpen = (connection: Connection, channels: readonly Channel<Messages>[]) => void

/** The options that are the same for all of a node's connections. */
export type OwnOptions = Omit<PeerOptions, 'socket' | 'remoteId'>

// This API has no back-pressure, so a program may send all that it has in one tick.
const MAX_SEND_QUEUE = 256 << 20
// `timeout` is meant for Pings, and may be too short for a whole handshake.
const MIN_HANDSHAKE_TIMEOUT = 10_000

const protocols = new WeakMap<Capabilities, Protocol>()
const resolved = new WeakMap<Uint8Array, { inputs: unknown[]; settings: Settings }>()
const openings = new WeakMap<Connection, { channels: Channel<Messages>[]; onOpen: OnOpen }>()

function collect(channel: Channel<Messages>): void {
  const { peer } = channel
  const opening = openings.get(peer)
  if (opening?.channels.push(channel) !== peer.shared.length) return
  openings.delete(peer)
  opening.onOpen(peer, opening.channels)
}

/** Every code is a message of plain bytes, whose name is that code. */
function protocolOf(capability: Capabilities): Protocol {
  let protocol = protocols.get(capability)
  if (protocol === undefined) {
    const { name, version, length } = capability
    const codecs = Array.from({ length }, (_, code) => [code, bytesMessage(code)])
    const messages: Messages = Object.fromEntries(codecs)
    protocol = defineProtocol({ name, version, messages, handshake: collect })
    protocols.set(capability, protocol)
  }
  return protocol
}

/** By `name/version`. Of two that are alike, the later one counts. */
export function indexCapabilities(list: readonly Capabilities[] = []): Map<string, Capabilities> {
  return new Map(list.map((capability) => [formatCapability(capability), capability]))
}

function resolve(options: OwnOptions): Settings {
  const timeout = toDelay(options.timeout)
  return resolveSettings({
    privateKey: options.privateKey,
    protocols: Array.from(indexCapabilities(options.capabilities).values(), protocolOf),
    // Against its type, plain JavaScript may give a string.
    clientId: Buffer.from(options.clientId).toString(),
    listenPort: Number(options.port ?? 0),
    pingTimeout: timeout,
    handshakeTimeout: Math.max(timeout, MIN_HANDSHAKE_TIMEOUT),
    maxSendQueue: MAX_SEND_QUEUE,
  })
}

/** The connections of one node share their settings, unless the program has changed an option. */
function sharedSettings(options: OwnOptions): Settings {
  const { clientId, privateKey, port, timeout, capabilities = [] } = options
  const inputs = [capabilities.length, clientId, port, timeout, ...capabilities]
  const known = resolved.get(privateKey)
  if (known?.inputs.every((input, i) => input === inputs[i])) return known.settings
  const settings = resolve(options)
  resolved.set(privateKey, { inputs, settings })
  return settings
}

/** Throws for an option that no connection could be made with. */
export function connectionSettings(options: OwnOptions, onOpen: OnOpen): Settings {
  const admit = (connection: Connection): number | undefined => {
    const client = connection.hello.clientId.toLowerCase()
    const isUnwanted = (part: string): boolean => client.includes(part.toLowerCase())
    if (connection.shared.length === 0 || options.remoteClientIdFilter?.some(isUnwanted)) {
      return DISCONNECT_REASON.USELESS_PEER
    }
    openings.set(connection, { channels: [], onOpen })
    return undefined
  }
  return { ...sharedSettings(options), admit }
}
