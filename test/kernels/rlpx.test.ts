import { describe, expect, test } from 'vitest'
import { fromHex, toHex } from '../../src/io/hex.js'
import { FrameSealer } from '../../src/kernels/portable/rlpx-frames.js'
import { framesRoom, MAX_MESSAGE_SIZE, Next } from '../../src/kernels/rlpx.js'
import { coded, expectBytes } from '../support/assertions.js'
import { atOffset, backends, native, portable } from '../support/backends.js'
import { Random } from '../support/random.js'

const NOTHING = new Uint8Array(0)

function secrets(seed) {
  const random = new Random(seed)
  return [random.bytes(32), random.bytes(32), random.bytes(200 + random.below(300))]
}

// One seed for both directions, so that any two codecs of a seed can talk.
function codecOf(kernels, seed, compression = true) {
  const inputs = secrets(seed).map(atOffset)
  const codec = new kernels.FrameCodec(...inputs, inputs[2])
  for (const input of inputs) input.fill(0)
  if (compression) codec.enableCompression()
  return codec
}

function packed(messages) {
  return [
    atOffset(Buffer.concat(messages.map(([, payload]) => payload))),
    Uint32Array.from(messages.flatMap(([id, payload]) => [id, payload.length])),
  ]
}

function encode(codec, [payloads, index]) {
  const out = atOffset(new Uint8Array(framesRoom(payloads.length, index.length / 2)))
  return out.subarray(0, codec.encode(payloads, index, out))
}

function unpack(batch) {
  const [count, next] = new Uint32Array(batch.buffer, batch.byteOffset, 2)
  const index = new Uint32Array(batch.buffer, batch.byteOffset + 8, 3 * count)
  const messages = Array.from({ length: count }, (_, i) => [
    index[3 * i],
    toHex(batch.subarray(index[3 * i + 1], index[3 * i + 2])),
  ])
  return { messages, next }
}

/** Every message of the chunks as [id, hex], and then the code of any error. */
async function decodeAll(codec, chunks, { most = 1000, size = MAX_MESSAGE_SIZE, inline } = {}) {
  const seen = []
  const decode = (chunk) => codec.decode(chunk, most, size, inline ?? MAX_MESSAGE_SIZE)
  try {
    for (const chunk of chunks) {
      const input = atOffset(chunk)
      let batch = decode(input)
      input.fill(0)
      while (batch !== undefined) {
        const { messages, next } = unpack(batch)
        seen.push(...messages)
        if (next === Next.wait) break
        batch = next === Next.decode ? decode(NOTHING) : await codec.decodeAsync(size)
      }
    }
  } catch (error) {
    seen.push(error.code)
  }
  return seen
}

/** Frames with a right MAC around any data. */
function sealed(seed, ...frames) {
  const sealer = new FrameSealer(...secrets(seed))
  return Buffer.concat(frames.flatMap((data) => sealer.seal(fromHex(data))))
}

function randomMessages(random, count, maxSize) {
  return Array.from({ length: count }, () => [
    random.pick([0, 2, 16, 127, 128, 256, 2 ** 32 - 1]),
    random.compressible(random.size(maxSize)),
  ])
}

const asHex = (messages) => messages.map(([id, payload]) => [id, toHex(payload)])

test('without compression, the backends write the same bytes', () => {
  const input = packed(randomMessages(new Random(1), 200, 2000))
  const write = (kernels) => encode(codecOf(kernels, 1, false), input)
  expectBytes(write(native), write(portable))
})

describe.each(backends)('$name', ({ kernels }) => {
  const other = kernels === native ? portable : native

  test("reads the other backend's frames under any chunking and any limits", async () => {
    const random = new Random(2)
    for (let seed = 0; seed < 60; seed++) {
      const compression = seed % 4 !== 0
      const messages = randomMessages(random, 30, 30_000)
      const writer = codecOf(other, seed, compression)
      const wire = Buffer.concat([
        encode(writer, packed(messages.slice(0, 10))),
        await writer.encodeAsync(...packed(messages.slice(10, 20))),
        encode(writer, packed(messages.slice(20))),
      ])
      const chunks = random.split(wire, random.pick([200, 5000, 1_000_000]))
      const limits = { most: 1 + random.size(40), inline: random.size(40_000) }
      const reader = codecOf(kernels, seed, compression)
      expect(await decodeAll(reader, chunks, limits)).toEqual(asHex(messages))
    }
  })

  test('any flipped bit stops the stream at its frame, after the frames before it', async () => {
    const wire = sealed(3, '10aa', '11bb')
    for (let at = 0; at < wire.length; at++) {
      const damaged = wire.map((byte, i) => (i === at ? byte ^ (1 << (at % 8)) : byte))
      const before = at < wire.length / 2 ? [] : [[16, 'aa']]
      const codec = codecOf(kernels, 3, false)
      expect(await decodeAll(codec, [damaged])).toEqual([...before, 'ERR_RLPX_MAC'])
      expect(await decodeAll(codec, [wire])).toEqual(['ERR_RLPX_MAC'])
    }
  })

  test('compression applies to a frame that was buffered before it was switched on', async () => {
    const codec = codecOf(kernels, 4, false)
    const first = codec.decode(sealed(4, '80c0', '020100c0'), 1, 2048, 2048)
    expect(unpack(first)).toEqual({ messages: [[0, 'c0']], next: Next.decode })
    codec.enableCompression()
    expect(await decodeAll(codec, [NOTHING])).toEqual([[2, 'c0']])
  })

  test.each([
    ['an empty frame', '', 'ERR_RLPX_MESSAGE_ID'],
    ['a padded id', '82001000', 'ERR_RLPX_MESSAGE_ID'],
    ['a needlessly long id', '811000', 'ERR_RLPX_MESSAGE_ID'],
    ['a cut-off id', '8201', 'ERR_RLPX_MESSAGE_ID'],
    ['a list as id', 'c000', 'ERR_RLPX_MESSAGE_ID'],
    ['no snappy data', '10', 'ERR_SNAPPY_CORRUPT'],
    ['a declared size of 2^32 - 1', '10ffffffff0f00', 'ERR_MESSAGE_TOO_LARGE'],
    ['a declared size of 2^24', '108080800800', 'ERR_MESSAGE_TOO_LARGE'],
    ['a declared size of 2^24 - 1 with no data', '10ffffff0700', 'ERR_SNAPPY_CORRUPT'],
    ['a copy from before the start', '100500610102', 'ERR_SNAPPY_CORRUPT'],
    ['less output than declared', '10020061', 'ERR_SNAPPY_CORRUPT'],
  ])('refuses %s, inline and on the pool', async (_name, frame, code) => {
    for (const inline of [0, 100]) {
      const wire = sealed(5, '100100c0', frame, '100100c0')
      expect(await decodeAll(codecOf(kernels, 5), [wire], { inline })).toEqual([[16, 'c0'], code])
    }
  })

  test('refuses an oversized frame on seeing its header', async () => {
    const header = sealed(6, '10'.repeat(3000)).subarray(0, 32)
    expect(await decodeAll(codecOf(kernels, 6, false), [header], { size: 2048 })).toEqual([
      'ERR_MESSAGE_TOO_LARGE',
    ])
  })

  test('a batch of dense messages ends once it reaches 1 MiB', () => {
    const messages = Array.from({ length: 20 }, () => [16, new Uint8Array(600_000)])
    const wire = encode(codecOf(kernels, 7), packed(messages))
    const batch = codecOf(kernels, 7).decode(wire, 1000, MAX_MESSAGE_SIZE, MAX_MESSAGE_SIZE)
    expect([...new Uint32Array(batch.buffer, batch.byteOffset, 2)]).toEqual([2, Next.decode])
  })

  test('a refused batch leaves the stream intact', async () => {
    const codec = codecOf(kernels, 8)
    const good = [16, Uint8Array.of(1)]
    for (const payload of [new Uint8Array(2 ** 24), new Random(8).bytes(MAX_MESSAGE_SIZE)]) {
      expect(() => encode(codec, packed([good, [16, payload]]))).toThrow(
        coded('ERR_MESSAGE_TOO_LARGE'),
      )
    }
    expect(() => codec.encode(...packed([good]), new Uint8Array(63))).toThrow('too short')
    expect(await decodeAll(codecOf(other, 8), [encode(codec, packed([good]))])).toEqual([
      [16, '01'],
    ])
  })

  test('a frame made for many codecs is the one that each would have made', () => {
    const random = new Random(9)
    for (let count = 0; count <= 19; count++) {
      const make = () => Array.from({ length: count }, (_, seed) => codecOf(kernels, seed))
      const [together, apart] = [make(), make()]
      for (const size of [random.size(300), 272, random.size(50_000)]) {
        const payload = random.bytes(size)
        const stored = kernels.snappyCompress(payload)
        const outs = together.map(() => new Uint8Array(framesRoom(stored.length, 1)))
        const filled = kernels.encodeFrameForEach(together, 17, stored, outs)
        expect(outs.map((out) => toHex(out.subarray(0, filled)))).toEqual(
          apart.map((codec) => toHex(encode(codec, packed([[17, payload]])))),
        )
      }
    }
  })

  test('refuses a list of codecs with a repeat or a stranger', () => {
    const codec = codecOf(kernels, 1)
    const outs = [new Uint8Array(64), new Uint8Array(64)]
    for (const second of [codec, {}, new kernels.Keccak256()]) {
      expect(() => kernels.encodeFrameForEach([codec, second], 16, NOTHING, outs)).toThrow(
        coded('ERR_INVALID_ARGUMENT'),
      )
    }
  })
})

test('a direction on the pool refuses other calls, and finishes if it is closed', async () => {
  const codec = codecOf(native, 10)
  const input = packed([[16, new Random(10).compressible(500_000)]])
  const expected = encode(codecOf(native, 10), input)
  const wire = codec.encodeAsync(...input)
  input[0].fill(0)
  expect(() => encode(codec, input)).toThrow(coded('ERR_BUSY'))
  codec.close()
  expect(() => encode(codec, input)).toThrow(coded('ERR_CLOSED'))
  expectBytes(await wire, expected)
})
