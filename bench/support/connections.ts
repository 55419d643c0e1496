// The same small interface over each JavaScript RLPx, and the work that is measured through it.
import { once } from 'node:events'
import { generatePrivateKey } from 'ethwire/crypto'
import { parseEnode } from 'ethwire/enr'
import { dial, listen, type Peer } from 'ethwire/rlpx'
import { type RawCapability, startEthereumjs } from '../../test/support/ethereumjs-rlpx.js'
import { asyncRate, check, type Runner } from './case.js'
import { sameBytes } from './payloads.js'
import { benchProtocol } from './protocol.js'

export interface End {
  send(payload: Uint8Array): void
  listen(listener: (payload: Uint8Array) => void): void
}

export interface Connection {
  ends: [dialler: End, listener: End]
  close(): Promise<unknown>
}

/** Two nodes in this process that can connect over loopback TCP, one connection at a time. */
export interface NodePair {
  connect(): Promise<Connection>
  close(): unknown
}

export async function ethwirePair(): Promise<NodePair> {
  const protocols = [benchProtocol]
  const listener = await listen({ privateKey: generatePrivateKey(), host: '127.0.0.1', protocols })
  const options = { privateKey: generatePrivateKey(), protocols }
  const target = parseEnode(listener.enode)
  const endOf = (peer: Peer): End => {
    const channel = peer.use(benchProtocol)
    return {
      send: (payload) => channel.send('data', payload),
      listen: (listener) => channel.listen((message) => listener(message.data)),
    }
  }
  return {
    async connect(): Promise<Connection> {
      const [peer, [other]] = await Promise.all([dial(target, options), once(listener, 'peer')])
      return { ends: [endOf(peer), endOf(other)], close: () => peer.close() }
    },
    close: () => listener.close(),
  }
}

export async function ethereumjsPair(): Promise<NodePair> {
  const [a, b] = [await startEthereumjs('bench', 2), await startEthereumjs('bench', 2)]
  const endOf = (capability: RawCapability): End => ({
    send: (payload) => capability.send(0, payload),
    listen: (listener) => {
      capability.onMessage = (_code, payload) => listener(payload)
    },
  })
  return {
    async connect(): Promise<Connection> {
      const arrivals = Promise.all([a.nextPeer(), b.nextPeer()])
      await a.rlpx.connect({ id: b.rlpx.id, address: '127.0.0.1', tcpPort: b.port })
      const [near, far] = await arrivals
      return {
        ends: [endOf(near), endOf(far)],
        // Its own disconnect waits two seconds, so it is spared that and its socket is just ended.
        close: () => Promise.all([once(near.socket.end(), 'close'), once(far.socket, 'close')]),
      }
    },
    close: () => [a, b].map(({ rlpx }) => rlpx.destroy()),
  }
}

/** Handshakes a second: connecting, the key exchange, Hello and closing. */
export function handshakes(pair: NodePair): Runner {
  return {
    sample: (ms) =>
      asyncRate(ms, async () => {
        await (await pair.connect()).close()
        return 1
      }),
    close: () => pair.close(),
  }
}

/** Sends bursts of messages and waits for each burst, checking every payload where it arrives. */
function burster(
  from: End,
  to: End,
  payloads: readonly Uint8Array[],
  count: number,
): () => Promise<number> {
  let received = 0
  let intact = true
  let done: (count: number) => void
  to.listen((payload) => {
    intact &&= sameBytes(payload, payloads[received++ % payloads.length])
    if (received === count || !intact) done(count)
  })
  return async () => {
    received = 0
    await new Promise<number>((resolve) => {
      done = resolve
      for (let i = 0; i < count; i++) from.send(payloads[i % payloads.length] as Uint8Array)
    })
    check(intact, 'a payload differs')
    return count
  }
}

/** Messages a second, in bursts of `repeats` times the payloads. */
export async function bursts(
  pair: NodePair,
  payloads: readonly Uint8Array[],
  repeats: number,
): Promise<Runner> {
  const { ends } = await pair.connect()
  const burst = burster(...ends, payloads, payloads.length * repeats)
  return { sample: (ms) => asyncRate(ms, burst), close: () => pair.close() }
}

/** Microseconds for a lone message and its echo. */
export async function roundTrips(pair: NodePair, payload: Uint8Array): Promise<Runner> {
  const [near, far] = (await pair.connect()).ends
  far.listen((received) => far.send(received))
  const trip = burster(near, near, [payload], 1)
  return { sample: async (ms) => 1e6 / (await asyncRate(ms, trip)), close: () => pair.close() }
}
