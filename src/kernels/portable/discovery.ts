import { equalBytes } from '../bytes.js'
import { checkBytes } from '../checks.js'
import { type DiscoveryKernels, OPENED_SIZE, Verdict } from '../discovery.js'
import { portableKeccak } from './keccak.js'
import { partsOf } from './ranges.js'
import { portableSecp256k1 } from './secp256k1.js'

const { keccak256 } = portableKeccak
const HASH_SIZE = 32
const SIGNED_FROM = HASH_SIZE + 65

function open(packet: Uint8Array, isWanted: boolean, opened: Uint8Array): number {
  const hash = keccak256(packet.subarray(HASH_SIZE))
  if (packet.length <= SIGNED_FROM || !equalBytes(hash, packet.subarray(0, HASH_SIZE))) {
    return Verdict.foreign
  }
  if (!isWanted) return Verdict.intact
  const key = portableSecp256k1.recoverPublicKey(
    keccak256(packet.subarray(SIGNED_FROM)),
    packet.subarray(HASH_SIZE, SIGNED_FROM),
  )
  if (key === undefined) return Verdict.forged
  opened.set(key, 1)
  opened.set(keccak256(key), 1 + key.length)
  return Verdict.signed
}

function openDiscv4Packets(data: Uint8Array, ranges: Uint32Array, wanted: Uint8Array): Uint8Array {
  const packets = partsOf(data, ranges)
  checkBytes(wanted, 'wanted', packets.length)
  const all = new Uint8Array(packets.length * OPENED_SIZE)
  for (const [i, packet] of packets.entries()) {
    const opened = all.subarray(i * OPENED_SIZE)
    opened[0] = open(packet, wanted[i] !== 0, opened)
  }
  return all
}

export const portableDiscovery: DiscoveryKernels = { openDiscv4Packets }
