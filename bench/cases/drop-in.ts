// One program, run on @ethereumjs/devp2p and on ethwire's version of its API.
import { once } from 'node:events'
import type { AddressInfo, Server, Socket } from 'node:net'
import { Common, Mainnet } from '@ethereumjs/common'
import * as original from '@ethereumjs/devp2p'
import * as ethwire from 'ethwire'
import { publicKeyOf } from 'ethwire/crypto'
import { type BenchCase, type Runner, repeating } from '../support/case.js'
import {
  bursts,
  type Connection,
  type End,
  handshakes,
  type NodePair,
} from '../support/connections.js'
import { halfCompressible, sameBytes } from '../support/payloads.js'

type Library = typeof original

const common = new Common({ chain: Mainnet })
const hash = new Uint8Array(32).fill(1)
const status = { td: Uint8Array.of(1), bestHash: hash, genesisHash: hash }

function socketOf(peer: original.Peer): Socket {
  return (peer as unknown as { _socket: Socket })._socket
}

/** The next peer to connect, once both sides have sent their Status. */
function nextPeer(rlpx: original.RLPx): Promise<original.Peer> {
  return new Promise((resolve) => {
    rlpx.events.once('peer:added', (peer) => {
      const eth = peer.getProtocols()[0] as original.ETH
      // The original leaves Nagle's algorithm on, which would make this measure waiting.
      socketOf(peer).setNoDelay(true)
      eth.events.once('status', () => resolve(peer))
      eth.sendStatus(status)
    })
  })
}

function endOf(peer: original.Peer): End {
  const eth = peer.getProtocols()[0] as original.ETH
  const { TX } = original.EthMessageCodes
  return {
    send: (payload) => eth.sendMessage(TX, [payload]),
    listen: (listener) =>
      eth.events.on('message', (code, items) => code === TX && listener(items[0] as Uint8Array)),
  }
}

async function nodePair({ RLPx, ETH, genPrivateKey }: Library): Promise<NodePair> {
  const options = { common, capabilities: [ETH.eth68], timeout: 60_000 }
  const [a, b] = [new RLPx(genPrivateKey(), options), new RLPx(genPrivateKey(), options)]
  const server = (b as unknown as { _server: Server })._server
  b.listen(0, '127.0.0.1')
  await once(server, 'listening')
  const tcpPort = (server.address() as AddressInfo).port
  return {
    async connect(): Promise<Connection> {
      const arrivals = Promise.all([nextPeer(a), nextPeer(b)])
      await a.connect({ id: b.id, address: '127.0.0.1', tcpPort })
      const [near, far] = await arrivals
      return {
        ends: [endOf(near), endOf(far)],
        close(): Promise<unknown> {
          socketOf(near).end()
          return Promise.all(
            [a, b].map(({ events }) => new Promise((done) => events.once('peer:removed', done))),
          )
        },
      }
    },
    close: () => [a, b].map((rlpx) => rlpx.destroy()),
  }
}

function pings({ encode, decode, genPrivateKey }: Library): Runner {
  const key = genPrivateKey()
  const signer = original.id2pk(publicKeyOf(key))
  const endpoint = { address: '127.0.0.1', udpPort: 30_303, tcpPort: 30_303 }
  return repeating(
    1,
    () => decode(encode('ping', { version: 4, from: endpoint, to: endpoint }, key)),
    ({ data, publicKey }) => data.to.udpPort === 30_303 && sameBytes(publicKey, signer),
  )
}

function contest(
  name: string,
  unit: string,
  target: number,
  warmUpMs: number,
  start: (library: Library) => Runner | Promise<Runner>,
): BenchCase {
  const contenders = [
    { name: 'ethwire', start: () => start(ethwire as unknown as Library) },
    { name: '@ethereumjs/devp2p', target, start: () => start(original) },
  ]
  return { name: `drop-in/${name}`, unit, warmUpMs, apart: true, contenders }
}

function messages(label: string, size: number, repeats: number, target: number): BenchCase {
  return contest(`messages-${label}`, 'messages/s', target, 700, async (library) =>
    bursts(await nodePair(library), [halfCompressible(size)], repeats),
  )
}

export const cases: BenchCase[] = [
  messages('128B', 128, 512, 30),
  messages('4KiB', 4096, 64, 15),
  messages('128KiB', 131_072, 4, 15),
  {
    // On one core, V8 takes about five seconds to compile all that a handshake runs.
    ...contest('handshakes', 'handshakes/s', 20, 5000, async (library) =>
      handshakes(await nodePair(library)),
    ),
    note: 'with Status',
  },
  contest('encode-and-decode', 'pings/s', 20, 300, pings),
]
