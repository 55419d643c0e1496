import { publicKeyOf } from '../crypto/private-keys.js'
import { type Clock, MAX_DELAY, systemClock } from '../io/clock.js'
import { VERSION } from '../io/version.js'
import { checkInteger } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'
import {
  encodeHello,
  FIRST_VERSION_WITH_SNAPPY,
  formatCapability,
  MAX_HELLO_SIZE,
} from './hello.js'
import type { Identity } from './key-exchange.js'
import type { Peer } from './peer.js'
import type { Protocol, ProtocolVersion } from './protocol.js'

/** Times are in milliseconds and sizes in bytes. */
export interface ConnectionOptions {
  /** 32 bytes. */
  privateKey: Uint8Array
  /** With none, any peer is kept, and only the base protocol is spoken. */
  protocols?: readonly Protocol[] | undefined
  /** Default: ethwire, its version, the platform and Node's version. */
  clientId?: string | undefined
  /** Version 4 has no compression. Default 5. */
  p2pVersion?: 4 | 5 | undefined
  /** What Hello gives as our port. Default 0, as with geth. */
  listenPort?: number | undefined
  /** For all of connecting, the key exchange, Hello and the protocols' handshakes. Default 10 s. */
  handshakeTimeout?: number | undefined
  /** Default 15 s. */
  pingInterval?: number | undefined
  /** How long after a Ping the peer has to send a whole message, or 32 KiB of one. Default 20 s. */
  pingTimeout?: number | undefined
  /** How long a write may wait with the peer reading none of it. Checked at each Ping. Default 60 s. */
  writeTimeout?: number | undefined
  /** How long queued messages and Disconnect get to leave before the socket is cut. Default 2 s. */
  disconnectTimeout?: number | undefined
  /** With this much waiting to be sent, `send` returns false. Default 1 MiB. */
  sendHighWater?: number | undefined
  /** With this much waiting to be sent, a further message drops the peer. Default 32 MiB. */
  maxSendQueue?: number | undefined
  /** With this much received and unread, the socket is paused. Default 4 MiB. */
  receiveHighWater?: number | undefined
  /**
   * Asked after Hello and before the protocols' handshakes. A `DisconnectReason` refuses the peer;
   * undefined lets it go on.
   */
  admit?: ((peer: Peer) => number | undefined | Promise<number | undefined>) | undefined
  clock?: Clock | undefined
}

const DEFAULT_LIMITS = {
  handshakeTimeout: 10_000,
  pingInterval: 15_000,
  pingTimeout: 20_000,
  writeTimeout: 60_000,
  disconnectTimeout: 2000,
  sendHighWater: 1 << 20,
  maxSendQueue: 32 << 20,
  receiveHighWater: 4 << 20,
}
type Limits = typeof DEFAULT_LIMITS

/** Options with their defaults, checked once for any number of connections. */
export interface Settings extends Readonly<Limits> {
  readonly identity: Identity
  readonly protocols: readonly ProtocolVersion[]
  readonly hello: Uint8Array
  readonly offersSnappy: boolean
  readonly admit: ConnectionOptions['admit']
  readonly clock: Clock
}

const DEFAULT_CLIENT_ID = `ethwire/v${VERSION}/${process.platform}-${process.arch}/node${process.versions.node}`

// Deriving the public key would otherwise be a twentieth of each dial.
const identities = new WeakMap<Uint8Array, Identity>()

function identityOf(privateKey: Uint8Array): Identity {
  const known = identities.get(privateKey)
  // Both sides of the comparison are the caller's own key, so its timing tells nobody anything.
  if (known !== undefined && Buffer.compare(known.privateKey, privateKey) === 0) return known
  const identity = { publicKey: publicKeyOf(privateKey), privateKey: new Uint8Array(privateKey) }
  identities.set(privateKey, identity)
  return identity
}

function versionsOf(protocols: readonly Protocol[]): ProtocolVersion[] {
  const versions = protocols.flatMap((protocol) => protocol?.versions)
  if (versions.some((version) => version === undefined)) {
    throw invalidArgument('each protocol must come from defineProtocol')
  }
  const names = versions.map(formatCapability)
  const repeated = names.find((name, i) => names.indexOf(name) !== i)
  if (repeated !== undefined) throw invalidArgument(`${repeated} is given twice`)
  return versions
}

export function resolveSettings(options: ConnectionOptions): Settings {
  const limits = { ...DEFAULT_LIMITS }
  for (const name of Object.keys(limits) as (keyof Limits)[]) {
    limits[name] = checkInteger(options[name] ?? limits[name], name, 1, MAX_DELAY)
  }
  const identity = identityOf(options.privateKey)
  const protocols = versionsOf(options.protocols ?? [])
  const version = checkInteger(options.p2pVersion ?? 5, 'p2pVersion', 4, 5)
  const hello = encodeHello({
    version,
    clientId: options.clientId ?? DEFAULT_CLIENT_ID,
    capabilities: protocols,
    listenPort: checkInteger(options.listenPort ?? 0, 'listenPort', 0, 0xffff),
    publicKey: identity.publicKey,
  })
  if (hello.length > MAX_HELLO_SIZE) {
    throw invalidArgument(
      `clientId and the protocols make Hello longer than ${MAX_HELLO_SIZE} bytes`,
    )
  }
  return {
    ...limits,
    identity,
    protocols,
    hello,
    offersSnappy: version >= FIRST_VERSION_WITH_SNAPPY,
    admit: options.admit,
    clock: options.clock ?? systemClock,
  }
}
