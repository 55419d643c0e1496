import { encode } from '../rlp/encode.js'
import { viewFirst } from '../rlp/view.js'

/** The ids of the base protocol. Those of subprotocols start at `length`. */
export const Base = { hello: 0, disconnect: 1, ping: 2, pong: 3, length: 16 } as const

/** geth's limit, which also bounds what a stranger can make us buffer. */
export const MAX_HELLO_SIZE = 2048
export const FIRST_VERSION_WITH_SNAPPY = 5

/** A protocol's name and version, as Hello lists them. */
export interface Capability {
  readonly name: string
  readonly version: number
}

/** What a node says about itself. Its texts are the peer's own: escape them before printing. */
export interface Hello {
  /** Of the base protocol: 4, 5 or later. */
  readonly version: number
  readonly clientId: string
  readonly capabilities: readonly Capability[]
  /** Most clients send 0. */
  readonly listenPort: number
  readonly publicKey: Uint8Array
}

export function formatCapability({ name, version }: Capability): string {
  return `${name}/${version}`
}

export function encodeHello(hello: Hello): Uint8Array {
  return encode([
    hello.version,
    Buffer.from(hello.clientId),
    hello.capabilities.map(({ name, version }) => [Buffer.from(name), version]),
    hello.listenPort,
    hello.publicKey,
  ])
}

// The specification says to ignore this field, and @ethereumjs/devp2p pads it.
function lenientPort(bytes: Uint8Array): number {
  const port = bytes.reduce((value, byte) => value * 256 + byte, 0)
  return port <= 0xffff ? port : 0
}

/** Extra fields, in the message and in each capability, are ignored. */
export function decodeHello(payload: Uint8Array): Hello {
  const fields = viewFirst(payload).cursor()
  return {
    version: Number(fields.next().bigint(8)),
    clientId: fields.next().text(),
    capabilities: fields
      .next()
      .items()
      .map((item) => ({ name: item.at(0).text(), version: Number(item.at(1).bigint(8)) })),
    listenPort: lenientPort(fields.next().bytes()),
    publicKey: fields.next().bytes().slice(),
  }
}
