// Sockets that never get as far as a handshake.
import { createSocket } from 'node:dgram'
import { connect, type Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Enode } from 'ethwire/enr'
import type { Random } from '../support/random.js'

type Junk = (socket: Socket, random: Random) => void

/** What such a socket does, by the code with which the node must refuse it. */
export const JUNK: Readonly<Record<string, Junk>> = {
  ERR_RLPX_HANDSHAKE(socket, random) {
    // Half of them have a size that an auth could have, and so reach the decryption.
    const bytes = Buffer.from(random.bytes(2100))
    if (random.below(2) === 0) bytes.writeUInt16BE(200 + random.below(1800))
    socket.write(bytes)
  },
  ERR_HANDSHAKE_TIMEOUT(socket, random) {
    socket.write(Uint8Array.of(1, 0, ...random.bytes(200)).subarray(0, random.size(200)))
  },
  ERR_CONNECTION(socket) {
    socket.write(Uint8Array.of(1), () => setTimeout(() => socket.resetAndDestroy(), 20))
  },
}

/** Resolves when the socket is closed, by either side. */
export function openJunk({ host, tcpPort }: Enode, junk: Junk, random: Random): Promise<unknown> {
  const socket = connect(tcpPort, host, () => junk(socket, random))
  socket.on('error', () => {}).resume()
  return new Promise((resolve) => socket.on('close', resolve))
}

export async function sendJunk(node: Enode, random: Random, signal: AbortSignal): Promise<void> {
  const udp = createSocket('udp4').bind(0, '127.0.0.1')
  const streams = Object.values(JUNK).map(async (junk) => {
    do {
      udp.send(random.bytes(1 + random.size(1400)), node.udpPort, node.host)
      await Promise.all([openJunk(node, junk, random), sleep(500)])
    } while (!signal.aborted)
  })
  await Promise.all(streams)
  udp.close()
}
