import { once } from 'node:events'
import { createRequire } from 'node:module'
import type { AddressInfo, Server, Socket } from 'node:net'
import { Common, Mainnet } from '@ethereumjs/common'
import { genPrivateKey, type Peer, RLPx } from '@ethereumjs/devp2p'

const snappyjs: { compress(data: Uint8Array): Uint8Array } = createRequire(import.meta.url)(
  'snappyjs',
)

type Send = (code: number, data: Uint8Array) => void

/** A capability of raw bytes for @ethereumjs/devp2p, compressed the way its own ETH does it. */
export class RawCapability {
  onMessage: (code: number, data: Uint8Array) => void = () => {}
  readonly #peer: Peer
  readonly #send: Send

  constructor(_version: number, peer: Peer, send: Send) {
    this.#peer = peer
    this.#send = send
    // It leaves Nagle's algorithm on, which would make a benchmark measure waiting.
    this.socket.setNoDelay(true)
  }

  get socket(): Socket {
    return (this.#peer as unknown as { _socket: Socket })._socket
  }

  send(code: number, data: Uint8Array): void {
    const compressed = (this.#peer.getHelloMessage()?.protocolVersion ?? 0) >= 5
    this.#send(code, compressed ? snappyjs.compress(data) : data)
  }

  _handleMessage(code: number, data: Uint8Array): void {
    this.onMessage(code, data)
  }
}

export interface EthereumjsNode {
  rlpx: RLPx
  port: number
  /** The capability of the next peer to connect. */
  nextPeer(): Promise<RawCapability>
}

/** A listening @ethereumjs/devp2p node on loopback that speaks `name`/1, without discovery. */
export async function startEthereumjs(name: string, length: number): Promise<EthereumjsNode> {
  const rlpx = new RLPx(genPrivateKey(), {
    dpt: null,
    timeout: 60_000,
    common: new Common({ chain: Mainnet }),
    capabilities: [{ name, version: 1, length, constructor: RawCapability as never }],
  })
  const server = (rlpx as unknown as { _server: Server })._server
  rlpx.listen(0, '127.0.0.1')
  await once(server, 'listening')
  return {
    rlpx,
    port: (server.address() as AddressInfo).port,
    nextPeer: () =>
      new Promise((resolve) => {
        rlpx.events.once('peer:added', (peer) => resolve(peer.getProtocols()[0] as never))
      }),
  }
}
