import { toHex } from '../io/hex.js'
import { xorDistance } from '../kademlia/distance.js'

/** The radius of a node that takes any content. */
export const MAX_RADIUS: bigint = 2n ** 256n - 1n

/** 32 bytes, most significant first, as the number that a radius is compared with. */
export function toRadius(distance: Uint8Array): bigint {
  return BigInt(`0x${toHex(distance)}`)
}

/** Whether a node with this id and radius is interested in the content. */
export function isWithin(radius: bigint, nodeId: Uint8Array, contentId: Uint8Array): boolean {
  return radius === MAX_RADIUS || toRadius(xorDistance(nodeId, contentId)) <= radius
}
