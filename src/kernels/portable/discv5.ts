import { createCipheriv, createDecipheriv } from 'node:crypto'
import { equalBytes } from '../bytes.js'
import { checkBytes } from '../checks.js'
import {
  type Discv5Kernels,
  headSizeOf,
  JOB_SIZE,
  Layout,
  Opened,
  PROTOCOL_AND_VERSION,
} from '../discv5.js'
import { invalidArgument } from '../errors.js'
import { partsOf } from './ranges.js'

type Work = (packet: Uint8Array, maskingKey: Uint8Array, key: Uint8Array | undefined) => number

const { minSize, maxSize, headerAt, flagAt, nonceAt, authSizeAt, authDataAt, keySize, tagSize } =
  Layout

function maskOf(packet: Uint8Array, key: Uint8Array): (start: number, end: number) => void {
  const cipher = createCipheriv('aes-128-ctr', key, packet.subarray(0, headerAt))
  return (start, end) => packet.set(cipher.update(packet.subarray(start, end)), start)
}

function open(packet: Uint8Array, maskingKey: Uint8Array, key: Uint8Array | undefined): number {
  if (packet.length < minSize || packet.length > maxSize) return Opened.foreign
  const unmask = maskOf(packet, maskingKey)
  unmask(headerAt, authDataAt)
  if (!equalBytes(packet.subarray(headerAt, flagAt), PROTOCOL_AND_VERSION)) return Opened.foreign
  const headSize = headSizeOf(packet)
  if (headSize > packet.length) return Opened.malformed
  unmask(authDataAt, headSize)
  if (key === undefined || packet.length - headSize < tagSize) return Opened.unmasked
  const gcm = createDecipheriv('aes-128-gcm', key, packet.subarray(nonceAt, authSizeAt))
  gcm.setAAD(packet.subarray(0, headSize)).setAuthTag(packet.subarray(-tagSize))
  packet.set(gcm.update(packet.subarray(headSize, -tagSize)), headSize)
  try {
    gcm.final()
    return Opened.decrypted
  } catch {
    packet.fill(0, headSize)
    return Opened.refused
  }
}

function seal(packet: Uint8Array, maskingKey: Uint8Array, key: Uint8Array | undefined): number {
  if (packet.length < authDataAt || packet.length > maxSize) return 0
  const headSize = headSizeOf(packet)
  if (headSize + (key === undefined ? 0 : tagSize) > packet.length) return 0
  if (key !== undefined) {
    const gcm = createCipheriv('aes-128-gcm', key, packet.subarray(nonceAt, authSizeAt))
    gcm.setAAD(packet.subarray(0, headSize))
    packet.set(gcm.update(packet.subarray(headSize, -tagSize)), headSize)
    gcm.final()
    packet.set(gcm.getAuthTag(), packet.length - tagSize)
  }
  maskOf(packet, maskingKey)(headerAt, headSize)
  return 1
}

function forEachJob(work: Work): Discv5Kernels['openDiscv5Packets'] {
  return (data, ranges, jobs) => {
    const packets = partsOf(data, ranges)
    checkBytes(jobs, 'jobs')
    if (jobs.length < packets.length * JOB_SIZE) throw invalidArgument('jobs is too short')
    for (const [i, packet] of packets.entries()) {
      const job = jobs.subarray(i * JOB_SIZE)
      const key = job[JOB_SIZE - 1] === 0 ? undefined : job.subarray(keySize, 2 * keySize)
      job[JOB_SIZE - 1] = work(packet, job.subarray(0, keySize), key)
    }
  }
}

export const portableDiscv5: Discv5Kernels = {
  openDiscv5Packets: forEachJob(open),
  sealDiscv5Packets: forEachJob(seal),
}
