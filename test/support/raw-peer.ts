import { once } from 'node:events'
import { generatePrivateKey, publicKeyOf } from '../../src/crypto/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { ByteQueue } from '../../src/kernels/byte-queue.js'
import { FrameOpener, FrameSealer } from '../../src/kernels/portable/rlpx-frames.js'
import { encode } from '../../src/rlp/index.js'
import { accept, bytesMessage, defineProtocol } from '../../src/rlpx/index.js'
import {
  createEphemeral,
  deriveSecrets,
  messageSize,
  readAck,
  readAuth,
  writeAck,
  writeAuth,
} from '../../src/rlpx/key-exchange.js'
import { ManualClock } from './manual-clock.js'
import { pipe } from './pipe.js'

/** The other side of a connection, scripted frame by frame, and free to break any rule. */
export class RawPeer {
  readonly privateKey = generatePrivateKey()
  readonly publicKey = publicKeyOf(this.privateKey)
  readonly #ephemeral = createEphemeral()
  readonly #input = new ByteQueue()
  sealer!: FrameSealer
  #opener!: FrameOpener
  #ended = false

  constructor(readonly stream) {
    stream.on('error', () => {})
    stream.on('data', (chunk) => this.#input.push(chunk))
    for (const event of ['end', 'close']) {
      stream.on(event, () => {
        this.#ended = true
        stream.emit('data', new Uint8Array(0))
      })
    }
  }

  async initiate(remotePublicKey) {
    const auth = writeAuth(this, this.#ephemeral, remotePublicKey)
    this.stream.write(auth)
    const ack = await this.#handshakeMessage()
    this.#useSecrets(deriveSecrets(true, this.#ephemeral, readAck(ack, this.privateKey), auth, ack))
  }

  /** Reads auth, and returns the ack for the test to send. */
  async answer() {
    const auth = await this.#handshakeMessage()
    const offer = readAuth(auth, this.privateKey)
    const ack = writeAck(this.#ephemeral, offer.publicKey)
    this.#useSecrets(deriveSecrets(false, this.#ephemeral, offer, ack, auth))
    return ack
  }

  /** The frame data of a Hello. Capabilities are written as "eth/68". */
  hello({ version = 5, capabilities = ['test/1'], publicKey = this.publicKey, extra = [] } = {}) {
    const pairs = capabilities
      .map((text) => text.split('/'))
      .map(([name, number]) => [Buffer.from(name), Number(number), ...extra])
    return `80${toHex(encode([version, Buffer.from('raw'), pairs, 0, publicKey, ...extra]))}`
  }

  /** Each argument is the hex of a message id and its payload. */
  frames(...hex) {
    return Buffer.concat(hex.flatMap((data) => this.sealer.seal(fromHex(data))))
  }

  /** Sends the frames in one chunk. */
  send(...hex) {
    this.stream.write(this.frames(...hex))
  }

  /** The hex of the next frame, or undefined at the end of the stream. */
  async read() {
    for (;;) {
      this.#opener.push(this.#input.take())
      if (this.#opener.frameSize === undefined && this.#opener.ready) this.#opener.openHeader()
      if (this.#opener.ready) return toHex(this.#opener.openBody(this.#opener.frameSize!))
      if (this.#ended) return undefined
      await once(this.stream, 'data').catch(() => {})
    }
  }

  /** Every frame after Hello, up to the end of the stream. */
  async readAll() {
    const frames = []
    for (let frame = await this.read(); frame !== undefined; frame = await this.read()) {
      if (!frame.startsWith('80')) frames.push(frame)
    }
    return frames
  }

  async #handshakeMessage() {
    while (this.#input.length < 2 || this.#input.length < messageSize(this.#input.peek(2))) {
      if (this.#ended) throw new Error('closed during the key exchange')
      await once(this.stream, 'data')
    }
    return this.#input.take(messageSize(this.#input.peek(2)))
  }

  #useSecrets({ aes, mac, egressSeed, ingressSeed }) {
    this.sealer = new FrameSealer(aes, mac, egressSeed)
    this.#opener = new FrameOpener(aes, mac, ingressSeed)
  }
}

/** test/1, with the messages a (id 0) and b (id 1), and id 2 reserved. */
export const testProtocol = defineProtocol({
  name: 'test',
  version: 1,
  length: 3,
  messages: { a: bytesMessage(0), b: bytesMessage(1) },
})

/** A raw peer that has exchanged keys with us in memory. Neither side has sent Hello. */
export async function beforeHello(options = {}) {
  const [ours, theirs] = pipe()
  const raw = new RawPeer(theirs)
  const clock = new ManualClock()
  const privateKey = options.privateKey ?? generatePrivateKey()
  const [pending] = await Promise.all([
    accept(ours, { privateKey, clock, protocols: [testProtocol], ...options }),
    raw.initiate(publicKeyOf(privateKey)),
  ])
  return { raw, pending, clock, stream: ours }
}

/** The same after Hello. */
export async function afterHello(options = {}, hello = {}) {
  const setup = await beforeHello(options)
  setup.raw.send(setup.raw.hello(hello))
  const peer = await setup.pending.hello()
  await setup.raw.read()
  return { ...setup, peer }
}
