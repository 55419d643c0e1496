import { ssz } from '@lodestar/types'
import { describe, expect, it, onTestFinished } from 'vitest'
import { fromHex } from '../../src/io/hex.js'
import {
  decodeRequest,
  decodeResponse,
  encodeRequest,
  encodeResponseChunk,
  formatProtocolId,
  highestSharedVersion,
  parseProtocolId,
  ResponseError,
  request,
  respond,
} from '../../src/reqresp/index.js'
import { coded, expectBytes } from '../support/assertions.js'
import { collect } from '../support/connected.js'
import { Random } from '../support/random.js'
import { asGethJson, askGo } from './support/oracle.js'

const random = new Random('reqresp')
const context = random.bytes(4)
const byRoot = { name: 'beacon_blocks_by_root', version: 2 } as const

describe("with Go's snappy framing", () => {
  /** Go decodes `wire` to the messages, and gives its own encoding of them. */
  async function crossChecked(wire: Uint8Array, messages: object[]) {
    const [answer] = await askGo('ssz-snappy', { wire: new Uint8Array(wire), messages })
    expect(answer.decoded).toEqual(asGethJson(messages))
    return random.split(fromHex(answer.wire), 5000)
  }

  it.each([0, 32, 32 * 1024])('a request of %i bytes is read both ways', async (size) => {
    const roots = random.bytes(size)
    const theirs = await crossChecked(encodeRequest(byRoot, roots), [{ prefix: '0x', ssz: roots }])
    expectBytes(await decodeRequest(byRoot, theirs), roots)
  })

  it('a response that ends in an error is read both ways', async () => {
    const sizes = [1, 127, 128, 65_536, 65_537, 300_000]
    const payloads = sizes.flatMap((size) => [random.compressible(size), random.bytes(size)])
    const error = new ResponseError(3, 'pruned')
    const chunks = [...payloads.map((each) => ({ context, ssz: each })), error]
    const theirs = await crossChecked(
      Buffer.concat(chunks.map((chunk) => encodeResponseChunk(byRoot, chunk))),
      [
        ...payloads.map((each) => ({ prefix: Uint8Array.of(0, ...context), ssz: each })),
        { prefix: '0x03', ssz: error.errorMessage },
      ],
    )
    const response = decodeResponse(byRoot, theirs)
    for (const payload of payloads) expectBytes((await response.next()).value!.ssz, payload)
    await expect(response.next()).rejects.toThrow(error.message)
  })
})

describe('over js-libp2p', () => {
  async function startPair() {
    // It calls this, which Node 20 lacks.
    ;(Promise as any).withResolvers ??= () => {
      const result: any = {}
      result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }))
      return result
    }
    const [{ createLibp2p }, { tcp }, { noise }, { yamux }] = await Promise.all([
      import('libp2p'),
      import('@libp2p/tcp'),
      import('@chainsafe/libp2p-noise'),
      import('@chainsafe/libp2p-yamux'),
    ])
    const start = async () => {
      const node = await createLibp2p({
        addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
        transports: [tcp()],
        connectionEncrypters: [noise()],
        streamMuxers: [yamux()],
      })
      onTestFinished(() => node.stop())
      return node
    }
    const [client, server] = [await start(), await start()]
    const outcomes: Promise<unknown>[] = []
    return {
      server,
      outcomes,
      open: (method) => client.dialProtocol(server.getMultiaddrs(), formatProtocolId(method)),
      serve: (method, handler) =>
        server.handle(formatProtocolId(method), (stream) => {
          outcomes.push(respond(stream, parseProtocolId(stream.protocol)!, handler))
        }),
    }
  }

  it("exchanges Lodestar's Status at the highest shared version, and metadata", async () => {
    const { server, serve, open, outcomes } = await startPair()
    const { Status, Metadata } = ssz.fulu
    const echoAhead = (bytes) => {
      const theirs = Status.deserialize(bytes)
      return { ssz: Status.serialize({ ...theirs, headSlot: theirs.headSlot + 1 }) }
    }
    await serve({ name: 'status', version: 1 }, () => expect.unreachable())
    await serve({ name: 'status', version: 2 }, echoAhead)
    const method = highestSharedVersion('status', server.getProtocols())!
    const ours = Status.serialize({ ...Status.defaultValue(), headSlot: 41 })
    const [status] = await collect(request(await open(method), method, ours))
    expect(Status.deserialize(status.ssz).headSlot).toBe(42)

    const metadata = { name: 'metadata', version: 3 } as const
    const bytes = Metadata.serialize({ ...Metadata.defaultValue(), seqNumber: 7n })
    await serve(metadata, () => ({ ssz: bytes }))
    expect(await collect(request(await open(metadata), metadata))).toMatchObject([{ ssz: bytes }])
    expect(await Promise.all(outcomes)).toEqual([undefined, undefined])
  })

  it('streams chunks far larger than the window, and then an error', async () => {
    const { serve, open } = await startPair()
    const blocks = Array.from({ length: 6 }, () => random.bytes(1_500_000))
    await serve(byRoot, function* () {
      for (const block of blocks) yield { context, ssz: block }
      throw new ResponseError(3, 'no more')
    })
    const response = request(await open(byRoot), byRoot, random.bytes(32 * 7))
    for (const block of blocks) expectBytes((await response.next()).value!.ssz, block)
    await expect(response.next()).rejects.toMatchObject({ result: 3 })
  })

  it('refuses a bad request, and stops answering a requester that has left', async () => {
    const { serve, open, outcomes } = await startPair()
    await serve(byRoot, function* () {
      for (;;) yield { context, ssz: random.bytes(200_000) }
    })
    const tooMany = request(await open(byRoot), byRoot, random.bytes(40_000), {
      requestSize: [0, 40_000],
    })
    await expect(tooMany.next()).rejects.toMatchObject({ result: 1 })
    for await (const _ of request(await open(byRoot), byRoot, random.bytes(32))) break
    expect(await Promise.all(outcomes)).toEqual([coded('ERR_BAD_MESSAGE'), coded('ERR_STREAM')])
  })
})
