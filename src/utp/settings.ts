import { publicRandom } from '../crypto/random.js'
import { type Clock, MAX_DELAY, systemClock } from '../io/clock.js'
import { checkInteger } from '../kernels/checks.js'

/** The limits of a `Utp`. Times are in milliseconds. */
export interface UtpOptions {
  /** Streams at once, with those that wait for their peer. Default 512. */
  maxStreams?: number | undefined
  /** The same for one node. Default 128. */
  maxStreamsPerPeer?: number | undefined
  /** The bytes that a stream takes in before they are read. Default 1 MiB. */
  receiveBufferSize?: number | undefined
  /** How long a stream waits to be opened, on either side. Default 10,000. */
  connectTimeout?: number | undefined
  /** How long an open stream bears the peer's silence. Default 30,000. */
  idleTimeout?: number | undefined
  /** Pass the one that the discv5 node has. */
  clock?: Clock | undefined
  /** The source of ids and first sequence numbers. For repeatable simulations. */
  randomBytes?: ((size: number) => Uint8Array) | undefined
}

/** The options, checked and with their defaults filled in. */
export type Settings = { readonly [Name in keyof UtpOptions]-?: NonNullable<UtpOptions[Name]> }

/** Throws for an invalid option. */
export function settingsOf(options: UtpOptions): Settings {
  const { maxStreams = 512, maxStreamsPerPeer = 128, receiveBufferSize = 1 << 20 } = options
  const { connectTimeout = 10_000, idleTimeout = 30_000 } = options
  return {
    maxStreams: checkInteger(maxStreams, 'maxStreams', 1),
    // Each stream keeps a few of a peer's 65,536 ids to itself.
    maxStreamsPerPeer: checkInteger(maxStreamsPerPeer, 'maxStreamsPerPeer', 1, 4096),
    receiveBufferSize: checkInteger(receiveBufferSize, 'receiveBufferSize', 16_384, 1 << 30),
    connectTimeout: checkInteger(connectTimeout, 'connectTimeout', 1, MAX_DELAY),
    idleTimeout: checkInteger(idleTimeout, 'idleTimeout', 1, MAX_DELAY),
    clock: options.clock ?? systemClock,
    randomBytes: options.randomBytes ?? publicRandom,
  }
}
