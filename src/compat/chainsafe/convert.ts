import { type BaseENR, ENR, getV4Crypto, type NodeId, setV4Crypto } from '@chainsafe/enr'
import { peerIdFromString } from '@libp2p/peer-id'
import { type Multiaddr, multiaddr } from '@multiformats/multiaddr'
import { decodeRecord } from '../../enr/decode.js'
import { addressOf } from '../../enr/dht/endpoints.js'
import { type NodeInfo, toNodeInfo } from '../../enr/node-info.js'
import type { NodeRecord } from '../../enr/record.js'
import { fromHex, toHex } from '../../io/hex.js'
import { checkIp, ipFamily, ipFromBytes, ipToBytes, type SocketAddress } from '../../io/ip.js'
import { logDistance, xorDistance } from '../../kademlia/distance.js'
import { invalidArgument } from '../../kernels/errors.js'
import type { INodeAddress, SocketAddress as TheirAddress } from './types.js'

const enrs = new WeakMap<NodeRecord, ENR>()
const records = new WeakMap<BaseENR, NodeRecord>()

/** Their object for a record of ours. */
export function toEnr(record: NodeRecord): ENR {
  let enr = enrs.get(record)
  if (enr !== undefined) return enr
  // An ENR cannot be made without being verified, which we have done. No other code runs meanwhile.
  const usual = getV4Crypto()
  setV4Crypto({ ...usual, verify: () => true, nodeId: () => toHex(record.id) })
  try {
    enr = ENR.decode(record.raw.slice())
  } finally {
    setV4Crypto(usual)
  }
  enrs.set(record, enr)
  records.set(enr, record)
  return enr
}

/** Our record for one of theirs. The seq shows whether a `SignableENR` has changed. */
export function toRecord(enr: BaseENR): NodeRecord {
  let record = records.get(enr)
  if (record?.seq !== enr.seq) {
    record = decodeRecord(enr.encode())
    records.set(enr, record)
    if (enr instanceof ENR) enrs.set(record, enr)
  }
  return record
}

/** `/ip4/ADDRESS/udp/PORT`, or the same for IPv6. */
export function toMultiaddr({ ip, port }: SocketAddress): Multiaddr {
  return multiaddr(`/ip${ipFamily(ip)}/${ip}/udp/${port}`)
}

/** The address and port at the start of a UDP multiaddr. */
export function fromMultiaddr(address: Multiaddr): SocketAddress {
  const [host, transport] = address.getComponents().filter(({ name }) => name !== 'ip6zone')
  if ((host?.name !== 'ip4' && host?.name !== 'ip6') || transport?.name !== 'udp') {
    throw invalidArgument(`the multiaddr ${address} must name an IP address and a UDP port`)
  }
  return { ip: checkIp(host.value as string, 'the address'), port: Number(transport.value) }
}

/** The node at a UDP multiaddr that ends in its peer id. */
export function nodeAtMultiaddr(address: Multiaddr): NodeInfo {
  const { ip: host, port: udpPort } = fromMultiaddr(address)
  const text = address.getComponents().find(({ name }) => name === 'p2p')?.value
  const peerId = text === undefined ? undefined : peerIdFromString(text)
  if (peerId?.type !== 'secp256k1') {
    throw invalidArgument(`the multiaddr ${address} must have a secp256k1 peer id`)
  }
  return toNodeInfo({ publicKey: peerId.publicKey.raw, host, udpPort, tcpPort: 0 })
}

/** Their form of a node at its address. */
export function toNodeAddress(node: NodeInfo): INodeAddress {
  return { socketAddr: toMultiaddr(addressOf(node)), nodeId: toHex(node.id) }
}

/** Their form of an address. */
export function toTheirAddress({ ip, port }: SocketAddress): TheirAddress {
  return { ip: { type: ipFamily(ip), octets: ipToBytes(ip) as Uint8Array }, port }
}

/** Our form of an address. */
export function fromTheirAddress({ ip, port }: TheirAddress): SocketAddress {
  return { ip: ipFromBytes(ip.octets) ?? '', port }
}

/** The XOR distance between two node ids. */
export function distance(a: NodeId, b: NodeId): bigint {
  return BigInt(`0x${toHex(xorDistance(fromHex(a), fromHex(b)))}`)
}

/** The bit length of `distance`. */
export function log2Distance(a: NodeId, b: NodeId): number {
  return logDistance(fromHex(a), fromHex(b))
}
