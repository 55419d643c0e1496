// What each kind of peer does, and what the node must make of it.

export interface Role {
  /** How many play it at any time. */
  readonly count: number
  /** The side that sends in bulk, to another that reads slowly or not at all. */
  readonly bulk?: 'node' | 'peer'
  /**
   * How the node may end such a connection. The first must be seen. A role with none is healthy:
   * every message must arrive, both ways.
   */
  readonly endings?: readonly [string, ...string[]]
}

/** How many are connected at a time. The roles come to more, since some are between visits. */
export const PEERS = 200

const roles = {
  /** Stays for the whole run. */
  steady: { count: 140 },
  /** Dials, stays a while and leaves. */
  visitor: { count: 60 },
  /** Is dialled by the node, which also ends the visit. */
  dialled: { count: 25 },
  /** Reads in fits and starts. */
  slow: { count: 2, bulk: 'node' },
  /** Is read in fits and starts. */
  hasty: { count: 1, bulk: 'peer' },
  /** Stops reading, while the node waits for it. */
  stuck: { count: 1, bulk: 'node', endings: ['ERR_WRITE_TIMEOUT'] },
  /** Stops reading, while the node sends on regardless. */
  flooded: { count: 1, bulk: 'node', endings: ['ERR_SEND_QUEUE_FULL', 'ERR_WRITE_TIMEOUT'] },
  /** Stops writing, even Pongs. */
  mute: { count: 1, endings: ['ERR_PING_TIMEOUT'] },
  /** Writes random bytes between its frames. */
  garbled: { count: 2, endings: ['ERR_RLPX_MAC'] },
  /** Sends a good frame with a bad message. */
  malformed: { count: 2, endings: ['ERR_BAD_MESSAGE'] },
  /** Resets its socket, with a large message on its way. */
  reset: { count: 2, endings: ['ECONNRESET', 'EPIPE', 'ERR_CONNECTION'] },
  /** Is still talking when the node closes. */
  last: { count: 0, endings: ['client quitting'] },
} satisfies Record<string, Role>

export type RoleName = keyof typeof roles
export const ROLES: Readonly<Record<RoleName, Role>> = roles

/** Short and low, so that a brief run reaches each of them. */
export const NODE_LIMITS = {
  handshakeTimeout: 2000,
  pingInterval: 1000,
  pingTimeout: 2000,
  writeTimeout: 6000,
  maxSendQueue: 8 << 20,
  receiveHighWater: 256 << 10,
} as const

/** A peer tells the node its role, and the seed of their conversation, in its client id. */
export function clientIdOf(role: RoleName, seed: number): string {
  return `${role}/${seed}`
}

export function parseClientId(clientId: string): { role: RoleName; seed: number } {
  const [role, seed] = clientId.split('/')
  return { role: role as RoleName, seed: Number(seed) }
}
