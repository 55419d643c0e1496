import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import * as ethereumjs from '@ethereumjs/devp2p'
import { publicKeyOf } from 'ethwire/crypto'
import { decodePacket, encodePacket } from 'ethwire/discv4'
import { Child, cliPath, goProgram } from '../../test/support/processes.js'
import { Random } from '../../test/support/random.js'
import { type BenchCase, type Runner, repeating } from '../support/case.js'
import { onPortableBackend, startGo } from '../support/other-process.js'
import { sameBytes } from '../support/payloads.js'

const SENDERS = 512
/** Few enough that geth's default socket buffer loses none. */
const OPEN_PINGS = 64

const privateKey = new Random('discv4').bytes(32)
const publicKey = publicKeyOf(privateKey)
const ports = { udpPort: 30303, tcpPort: 30303 }

/** `roundTrip` encodes a Ping, decodes it, and gives the signer. Each Ping differs. */
function coding(roundTrip: (expiration: number) => Uint8Array): Runner {
  let expiration = 1_800_000_000
  const isSigner = (key: Uint8Array): boolean => sameBytes(key.subarray(-64), publicKey)
  return repeating(1, () => roundTrip(expiration++), isSigner)
}

function ourRoundTrip(expiration: number): Uint8Array {
  const to = { ip: '127.0.0.1', ...ports }
  const packet = encodePacket({ type: 'ping', version: 4, from: to, to, expiration }, privateKey)
  return decodePacket(packet).publicKey
}

function theirRoundTrip(timestamp: number): Uint8Array {
  const to = { address: '127.0.0.1', ...ports }
  const packet = ethereumjs.encode('ping', { version: 4, from: to, to, timestamp }, privateKey)
  return ethereumjs.decode(packet).publicKey
}

/** Gives a server one core, and the load generator another where there is one. */
async function underLoad(server: string[]): Promise<Runner | string> {
  if (!existsSync(goProgram('discv4-load'))) return 'needs Go'
  const { stdout } = spawnSync('taskset', ['-cp', String(process.pid)], { encoding: 'utf8' })
  const cores = /: (\S+)/.exec(stdout ?? '')?.[1]?.split(/\D/)
  if (cores === undefined) return 'needs taskset'
  const pinned = (core: number, command: string[]): Child =>
    new Child('taskset', ['-c', cores.at(core) as string, ...command])
  const node = pinned(-1, server)
  const enode = /enode:[^"]+/.exec(await node.readLine())?.[0] as string
  const load = pinned(0, [goProgram('discv4-load'), enode, String(SENDERS), String(OPEN_PINGS)])
  return {
    async sample(ms: number): Promise<number> {
      load.writeLine(String(ms))
      return Number(await load.readLine())
    },
    close: () => Promise.all([load.stop(), node.stop()]),
  }
}

const ourServer = [process.execPath, cliPath, 'listen', '--host', '127.0.0.1', '-p', '0', '--json']

export const cases: BenchCase[] = [
  {
    name: 'discv4/encode-and-decode',
    unit: 'packets/s',
    contenders: [
      { name: 'ethwire', start: () => coding(ourRoundTrip) },
      { name: '@ethereumjs/devp2p', target: 20, start: () => coding(theirRoundTrip) },
      { name: 'geth', start: () => startGo('bench-discovery', ['packet']) },
      onPortableBackend(import.meta.url, 'discv4/encode-and-decode'),
    ],
  },
  {
    name: 'discv4/pings-answered',
    unit: 'pings/s',
    note: `${SENDERS} bonded senders; each server has one core, the load generator another`,
    allCores: true,
    sampleMs: 600,
    contenders: [
      { name: 'ethwire', start: () => underLoad(ourServer) },
      { name: 'geth', target: 1.2, start: () => underLoad([goProgram('discv4-node')]) },
    ],
  },
]
