import { type Chain, defineChain } from '../chains/chain.js'
import { checkForkId, decodeForkId, encodeForkId, forkIdAt } from '../chains/fork-id.js'
import { invalidArgument } from '../kernels/errors.js'
import { encoded } from '../rlp/encode.js'
import { bytesMessage } from '../rlpx/messages.js'
import type { Peer } from '../rlpx/peer.js'
import {
  combineProtocols,
  defineProtocol,
  type Protocol,
  type ProtocolDiscovery,
} from '../rlpx/protocol.js'
import { dropFor, type RawChannel } from './errors.js'
import {
  checkHandlers,
  type ExchangeOptions,
  rawMessages,
  resolveRequestSettings,
  resolveVersions,
} from './exchange.js'
import type { EthHandlers } from './handlers.js'
import { MAX_MESSAGE_SIZE } from './limits.js'
import { EthSession, type SessionSettings } from './session.js'
import {
  type BlockRange,
  checkStatus,
  type Head,
  rangeFault,
  rangeOf,
  type Status,
  statusAt,
} from './status.js'
import { type Announcement, type EthVersion, ethMessages } from './versions.js'

/** A chain's own round of messages, after Status and before any other. */
export interface StatusRound {
  readonly peer: Peer
  readonly version: EthVersion
  /** The peer's, which has been accepted. */
  readonly status: Status
  /** Sends a payload under 0x0b or 0x0c, the ids that no version of eth uses. */
  send(id: number, payload: Uint8Array): void
  /** The payload of the next message. The peer is dropped if that has another id. */
  receive(id: number): Promise<Uint8Array>
}

/** What `eth` takes. */
export interface EthOptions<Version extends EthVersion = EthVersion> extends ExchangeOptions {
  /** Peers of any other are refused. */
  chain: Chain
  /** Our newest block, or a function that is asked for it each time. Default: the genesis block. */
  head?: Head | (() => Head) | undefined
  /** Default: all. */
  versions?: readonly Version[] | undefined
  /** Default: none, so every reply is empty. */
  handlers?: EthHandlers | undefined
  /** Sees every announcement of every peer as it arrives. If it throws, that peer is dropped. */
  onAnnouncement?: ((announcement: Announcement, session: EthSession) => unknown) | undefined
  /** Its result becomes the session's `extension`. If it throws, the peer is dropped. */
  afterStatus?: ((round: StatusRound) => unknown) | undefined
}

const UNASSIGNED_IDS = [0x0b, 0x0c]

function unassignedType(id: number): string {
  if (!UNASSIGNED_IDS.includes(id)) throw invalidArgument('the free ids of eth are 0x0b and 0x0c')
  return `0x0${id.toString(16)}`
}

async function receiveOnly(channel: RawChannel, expected: string): Promise<Uint8Array> {
  const { type, raw } = await channel.receive()
  if (type !== expected) throw dropFor(channel, type, `${expected} must come first`)
  return raw
}

async function exchangeStatus(channel: RawChannel, chain: Chain, head: Head): Promise<Status> {
  const version = channel.version as EthVersion
  const codec = ethMessages[version].Status
  const sent = codec.encode(statusAt(chain, head, version))
  channel.sendRaw('Status', sent)
  const payload = await receiveOnly(channel, 'Status')
  let theirs: Status
  try {
    theirs = codec.decode(payload)
  } catch (cause) {
    throw dropFor(channel, 'Status', cause)
  }
  checkStatus(chain, head, codec.decode(sent), theirs)
  return theirs
}

function roundOf(channel: RawChannel, status: Status): StatusRound {
  return {
    peer: channel.peer,
    version: channel.version as EthVersion,
    status,
    send: (id, payload) => void channel.sendRaw(unassignedType(id), payload),
    receive: (id) => receiveOnly(channel, unassignedType(id)),
  }
}

function checkHead(chain: Chain, head: Head): void {
  const status = statusAt(chain, head, 69)
  ethMessages[69].Status.encode(status)
  const fault = rangeFault(rangeOf(status) as BlockRange)
  if (fault !== undefined) throw invalidArgument(`the head is impossible: ${fault[1]}`)
}

/** The `eth` entry of a node record is a list that starts with the fork id. */
function discoveryOf(chain: Chain, head: () => Head): ProtocolDiscovery {
  return {
    recordEntries: () => ({ eth: [encoded(encodeForkId(forkIdAt(chain, head())))] }),
    accepts(entry): boolean {
      const position = head()
      try {
        const forkId = entry('eth')?.at(0)
        return !!forkId && checkForkId(chain, position, decodeForkId(forkId)) === 'compatible'
      } catch {
        return false
      }
    },
  }
}

/** The eth protocol for one chain. Pass it to a node or a connection, and to `peer.use`. */
export function eth<const Version extends EthVersion = EthVersion>(
  options: EthOptions<Version>,
): Protocol<EthSession<Version>> {
  if (typeof options?.chain !== 'object') throw invalidArgument('eth needs a chain')
  const chain = defineChain(options.chain)
  const genesis: Head = { number: 0n, timestamp: chain.genesisTime, hash: chain.genesisHash }
  const { head: given = genesis, handlers = {}, onAnnouncement, afterStatus } = options
  const head = typeof given === 'function' ? given : (): Head => given
  // A wrong head should fail here, not in each handshake.
  if (typeof given !== 'function') checkHead(chain, given)
  checkHandlers(handlers, ethMessages)
  const settings: SessionSettings = { ...resolveRequestSettings(options), handlers, onAnnouncement }
  const ownRound = afterStatus
    ? UNASSIGNED_IDS.map((id) => [unassignedType(id), bytesMessage(id)])
    : []

  const parts = resolveVersions<EthVersion>(ethMessages, options.versions).map((version) =>
    defineProtocol({
      name: 'eth',
      version,
      messages: { ...rawMessages(ethMessages[version]), ...Object.fromEntries(ownRound) },
      maxMessageSize: MAX_MESSAGE_SIZE,
      discovery: discoveryOf(chain, head),
      async handshake(channel: RawChannel): Promise<EthSession> {
        const status = await exchangeStatus(channel, chain, head())
        const extension = afterStatus && (await afterStatus(roundOf(channel, status)))
        return new EthSession(channel, status, extension, settings)
      },
    }),
  )
  return combineProtocols(parts) as Protocol<EthSession<Version>>
}
