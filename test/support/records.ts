import type { NodeRecord } from '../../src/enr/record.js'
import { signRecord } from '../../src/enr/sign.js'
import { Random } from './random.js'

/** Records of different nodes on loopback, at every length that base64 can end in. */
export function someRecords(count: number, seed: number | string = 0): NodeRecord[] {
  const random = new Random(`records ${seed}`)
  return Array.from({ length: count }, (_, i) => {
    const endpoint = { ip: '127.0.0.1', udp: 2000 + i, tcp: 2000 + i }
    const entries = { z: random.bytes(2 + (i % 3)) }
    return signRecord({ seq: 1, ...endpoint, entries }, random.bytes(32))
  })
}
