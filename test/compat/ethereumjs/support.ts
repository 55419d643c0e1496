import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { Common, Mainnet } from '@ethereumjs/common'
import * as original from '@ethereumjs/devp2p'
import { EventEmitter } from 'eventemitter3'
import { expect, it, onTestFinished } from 'vitest'
import * as ours from '../../../src/index.js'
import { toHex } from '../../../src/io/hex.js'
import { decode } from '../../../src/rlp/index.js'
import { uncompress } from '../../../src/snappy/index.js'

export { original, ours }

export const HOST = '127.0.0.1'
export const keyOf = (n: number) => new Uint8Array(32).fill(n)
export const hashOf = keyOf
export const status = { td: Uint8Array.of(9), bestHash: hashOf(1), genesisHash: hashOf(2) }
export const mainnetAt = (hardfork = 'london') => new Common({ chain: Mainnet, hardfork })

/** A value as it is compared: bytes with their class, errors by their text. */
export function plain(value) {
  if (value instanceof Uint8Array) return `${value.constructor.name} ${toHex(value)}`
  if (value instanceof Error) return { error: String(value), type: (value as any).type }
  if (Array.isArray(value)) return value.map(plain)
  if (typeof value !== 'object' || value === null) return value
  if ('getHelloMessage' in value) return { peer: plain(value.getId()) }
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plain(item)]))
}

/** What a call returns or throws. */
export function tried(call) {
  try {
    return call()
  } catch (error) {
    return error
  }
}

/** The events of some emitters, in order. */
export class Journal {
  readonly entries: any[][] = []
  #wake = () => {}

  record(emitter, ...names: string[]) {
    for (const name of names) emitter.on(name, (...args) => this.note(name, ...args))
  }

  note(...entry) {
    this.entries.push(entry)
    this.#wake()
  }

  all(name: string) {
    return this.entries.filter((entry) => entry[0] === name).map((entry) => entry.slice(1))
  }

  /** The arguments of the `count`th such event, once it has come. */
  async until(name: string, count = 1) {
    while (this.all(name).length < count) {
      const earlier = this.#wake
      await new Promise<void>((resolve) => {
        this.#wake = () => {
          this.#wake = () => {}
          earlier()
          resolve()
        }
      })
    }
    return this.all(name)[count - 1]
  }
}

/** Runs a scenario on the original and on ours, and expects the same outcome. */
export function same(name: string, scenario: (lib: any) => unknown) {
  it(name, async () => {
    const expected = plain(await scenario(original))
    expect(expected).toBeDefined()
    expect(plain(await scenario(ours))).toStrictEqual(expected)
  })
}

/** The same for two nodes, in each of the four pairings. */
export function samePairs(name: string, scenario: (a: any, b: any) => unknown) {
  it(name, async () => {
    const expected = plain(await scenario(original, original))
    expect(expected).toBeDefined()
    expect(plain(await scenario(ours, ours)), 'ours, ours').toStrictEqual(expected)
    expect(plain(await scenario(ours, original)), 'ours, original').toStrictEqual(expected)
    expect(plain(await scenario(original, ours)), 'original, ours').toStrictEqual(expected)
  })
}

/** A listening RLPx, whose journal has its own events and those of its peers and protocols. */
export async function startRlpx(lib, n: number, options = {}) {
  const defaults = { common: mainnetAt(), capabilities: [lib.ETH.eth68] }
  const rlpx = new lib.RLPx(keyOf(n), { ...defaults, ...options })
  const journal = new Journal()
  journal.record(rlpx.events, 'listening', 'close', 'error', 'peer:added', 'peer:removed')
  journal.record(rlpx.events, 'peer:error')
  rlpx.events.on('peer:added', (peer) => {
    for (const { events } of peer.getProtocols()) {
      if (events) journal.record(events, 'status', 'message')
    }
  })
  onTestFinished(() => void (rlpx._isAlive() && rlpx.destroy()))
  rlpx.listen(0, HOST)
  await journal.until('listening')
  const info = { id: rlpx.id, address: HOST, tcpPort: rlpx._server.address().port }
  return { rlpx, journal, info }
}

/** Dials, and gives each side's peer and first protocol. */
export async function connect(a, b) {
  const [mine, theirs] = [a, b].map(({ journal }) => journal.all('peer:added').length + 1)
  await a.rlpx.connect(b.info)
  const added = [a.journal.until('peer:added', mine), b.journal.until('peer:added', theirs)]
  return (await Promise.all(added)).map(([peer]) => ({ peer, protocol: peer.getProtocols()[0] }))
}

/** A protocol with no connection: what it sends and whom it drops go to its journal. */
export function detached(lib, version, common = mainnetAt(), type = 'ETH') {
  const journal = new Journal()
  const _hello = { protocolVersion: 5 }
  const peer = { common, _hello, _socket: {}, events: new EventEmitter() }
  Object.assign(peer, {
    getHelloMessage: () => _hello,
    disconnect: (reason) => journal.note('disconnect', reason),
  })
  const send = (code, data) => journal.note('sent', code, decode(uncompress(data)))
  const protocol = new lib[type](version, peer, send)
  journal.record(protocol.events, 'status', 'message')
  return { protocol, journal }
}

export async function boundSocket(type: 'udp4' | 'udp6' = 'udp4', host = HOST) {
  const socket = createSocket(type)
  await once(socket.bind(0, host), 'listening')
  return socket
}

/** A bound DPT that says where it is. Its TCP port is made up, unless `options` give one. */
export async function startDpt(lib, n: number, options: any = {}) {
  const socket = await boundSocket()
  const { tcpPort = 30_000 + n } = options
  const endpoint = { address: HOST, udpPort: socket.address().port, tcpPort }
  const defaults = { endpoint, createSocket: () => socket, dnsAddr: HOST, timeout: 20_000 }
  const dpt = new lib.DPT(keyOf(n), { ...defaults, refreshInterval: 1e9, ...options })
  const journal = new Journal()
  journal.record(dpt.events, 'close', 'error', 'peer:new', 'peer:added', 'peer:removed')
  onTestFinished(() => void tried(() => dpt.destroy()))
  return { dpt, journal, endpoint, socket }
}
