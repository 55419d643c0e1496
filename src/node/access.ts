import { keccak256 } from '../crypto/keccak.js'
import { parseRecord } from '../enr/decode.js'
import { parseEnode } from '../enr/enode.js'
import { CidrList } from '../io/cidr-list.js'
import type { Clock } from '../io/clock.js'
import { fromHex, toHex } from '../io/hex.js'
import { canonicalIp } from '../io/ip.js'
import { invalidArgument } from '../kernels/errors.js'
import { ExpiringSet } from './expiring-set.js'

/**
 * A node, named by its id or public key (as bytes or hex), its enode URL or record, or any object
 * with its `publicKey`, such as a peer. Or else an IP address; in a list, also a CIDR network.
 */
export type NodeOrAddress = string | Uint8Array | { readonly publicKey: Uint8Array }

const MAX_BANS = 10_000

function bytesNaming(target: NodeOrAddress): Uint8Array | undefined {
  if (typeof target !== 'string') return target instanceof Uint8Array ? target : target?.publicKey
  const text = target.trim()
  if (/^enr:/.test(text)) return parseRecord(text).id
  if (/^enode:/i.test(text)) return parseEnode(text).publicKey
  return /^(?:0x)?[0-9a-f]+$/i.test(text) ? fromHex(text) : undefined
}

/** The hex of the node's id, by which nodes are told apart here. */
export function keyOf(target: NodeOrAddress): string {
  const bytes = bytesNaming(target)
  if (bytes?.length === 32) return toHex(bytes)
  if (bytes?.length === 64) return toHex(keccak256(bytes))
  throw invalidArgument('a node is named by a 32-byte id, a 64-byte key, an enode URL or a record')
}

function isAddress(target: NodeOrAddress): target is string {
  return typeof target === 'string' && /[.:]/.test(target) && !/^\s*en(?:r|ode):/i.test(target)
}

/** The key of a ban: a node's, or an IP address in canonical form. */
export function banKeyOf(target: NodeOrAddress): string {
  if (!isAddress(target)) return keyOf(target)
  const ip = canonicalIp(target.trim())
  if (ip === undefined) throw invalidArgument(`"${target}" is neither a node nor an IP address`)
  return ip
}

class NodeList {
  readonly keys: ReadonlySet<string>
  readonly networks: CidrList

  constructor(entries: readonly NodeOrAddress[], name: string) {
    if (!Array.isArray(entries)) throw invalidArgument(`${name} must be an array`)
    this.keys = new Set(entries.filter((entry) => !isAddress(entry)).map(keyOf))
    this.networks = new CidrList(entries.filter(isAddress))
  }
}

/** Who may be spoken to: the allow and deny lists, and the bans. */
export class Access {
  /** On the wall clock, since they outlast the process. */
  readonly bans: ExpiringSet
  readonly #allowed: NodeList | undefined
  readonly #denied: NodeList

  constructor(
    allow: readonly NodeOrAddress[] | undefined,
    deny: readonly NodeOrAddress[],
    clock: Clock,
  ) {
    this.#allowed = allow === undefined ? undefined : new NodeList(allow, 'allow')
    this.#denied = new NodeList(deny, 'deny')
    this.bans = new ExpiringSet(MAX_BANS, () => clock.wallTime())
  }

  /** Why a node may not be spoken to, if so. With no key yet, only what the address rules out. */
  refusal(key: string | undefined, ip: string): string | undefined {
    if (this.bans.has(canonicalIp(ip) ?? ip) || (key !== undefined && this.bans.has(key)))
      return 'banned'
    const denied = this.#denied
    if (denied.networks.has(ip) || (key !== undefined && denied.keys.has(key))) return 'denied'
    const allowed = this.#allowed
    if (allowed === undefined || allowed.networks.has(ip)) return undefined
    const listed = key === undefined ? allowed.keys.size > 0 : allowed.keys.has(key)
    return listed ? undefined : 'not on the allow list'
  }
}
