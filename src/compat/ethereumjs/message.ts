// discv4 packets under the names and in the shapes of this API.

import { keccak256 } from '../../crypto/keccak.js'
import type { Endpoint, Message } from '../../discv4/messages.js'
import { decodePacket, encodePacket, HASH_SIZE, type Packet } from '../../discv4/packet.js'
import type { Common } from './common.js'
import { Devp2pError } from './errors.js'
import { isV6Format } from './ip.js'
import type { PeerInfo, Unchecked } from './types.js'
import { assertEq, devp2pDebug, id2pk } from './util.js'

const TYPE_NAMES = ['ping', 'pong', 'findneighbours', 'neighbours']
const TYPE_AT = 97
// Seconds.
const DEFAULT_LIFETIME = 60

/** Throws unless the node has an IP address and valid ports. A missing port becomes 0. */
export function toEndpoint({ address: ip, udpPort, tcpPort }: PeerInfo): Endpoint {
  if (!isV6Format(ip as string)) throw new Devp2pError(`Invalid address: ${ip}`)
  const ports = { udpPort: Number(udpPort ?? 0), tcpPort: Number(tcpPort ?? 0) }
  for (const port of Object.values(ports)) {
    if (port !== (port & 0xffff)) throw new RangeError(`Invalid port: ${port}`)
  }
  return { ip, ...ports }
}

export function fromEndpoint({ ip, udpPort, tcpPort }: Endpoint): PeerInfo {
  return { address: ip, udpPort: udpPort || null, tcpPort: tcpPort || null }
}

function toMessage(typename: string, data: Unchecked): Message {
  const expiration = Math.floor(data?.timestamp ?? Date.now() / 1000 + DEFAULT_LIFETIME)
  switch (typename) {
    case 'ping': {
      const [from, to] = [toEndpoint(data.from), toEndpoint(data.to)]
      return { type: 'ping', version: data.version, from, to, expiration }
    }
    case 'pong':
      return { type: 'pong', to: toEndpoint(data.to), requestHash: data.hash, expiration }
    case 'findneighbours':
      return { type: 'findNode', target: data.id, expiration }
    case 'neighbours': {
      const nodes = data.peers.map((peer: PeerInfo) => ({
        ...toEndpoint(peer),
        publicKey: peer.id,
      }))
      return { type: 'neighbors', nodes, expiration }
    }
    default:
      throw new Devp2pError(`Invalid typename: ${typename}`)
  }
}

function toData(message: Message): object | undefined {
  switch (message.type) {
    case 'ping': {
      const { version, from, to, expiration: timestamp } = message
      return { version, from: fromEndpoint(from), to: fromEndpoint(to), timestamp }
    }
    case 'pong': {
      const hash = new Uint8Array(message.requestHash)
      return { to: fromEndpoint(message.to), hash, timestamp: message.expiration }
    }
    case 'findNode':
      return { id: new Uint8Array(message.target), timestamp: message.expiration }
    case 'neighbors': {
      const peers = message.nodes.map((node) => ({
        endpoint: fromEndpoint(node),
        id: new Uint8Array(node.publicKey),
      }))
      return { peers, timestamp: message.expiration }
    }
    default:
      return undefined
  }
}

/** Throws for the two faults that programs tell from the rest by their words. */
function checkHashAndType(bytes: Uint8Array): void {
  const hash = keccak256(bytes.subarray(HASH_SIZE))
  assertEq(bytes.subarray(0, HASH_SIZE), hash, 'Hash verification failed', devp2pDebug)
  const type = bytes[TYPE_AT]
  if (TYPE_NAMES[(type ?? 0) - 1] === undefined) throw new Devp2pError(`Invalid type: ${type}`)
}

/** Signs a packet: 'ping', 'pong', 'findneighbours' or 'neighbours'. */
export function encode<T>(
  typename: string,
  data: T,
  privateKey: Uint8Array,
  _common?: Common,
): Uint8Array {
  return encodePacket(toMessage(typename, data), privateKey)
}

/** Reads a packet and recovers its signer's 65-byte key. Expiry is not checked. */
export function decode(
  bytes: Uint8Array,
  _common?: Common,
): { typename: string | number; data: Unchecked; publicKey: Uint8Array } {
  let packet: Packet
  try {
    packet = decodePacket(bytes)
  } catch (error) {
    checkHashAndType(bytes)
    throw error
  }
  const typename = TYPE_NAMES[(bytes[TYPE_AT] as number) - 1]
  if (typename === undefined) throw new Devp2pError(`Invalid type: ${bytes[TYPE_AT]}`)
  return { typename, data: toData(packet.message), publicKey: id2pk(packet.publicKey) }
}
