// The kernels on arm64, against published vectors and this machine. scripts/test-arm64.ts runs it.
import { isDeepStrictEqual } from 'node:util'
import { afterAll, describe, expect, test } from 'vitest'
import { ecdhX, publicKeyOf } from '../../src/crypto/private-keys.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { concatBytes } from '../../src/kernels/bytes.js'
import { Verdict } from '../../src/kernels/discovery.js'
import { Opened } from '../../src/kernels/discv5.js'
import { framesRoom, MAX_MESSAGE_SIZE } from '../../src/kernels/rlpx.js'
import * as discv4 from '../discv4/vectors.js'
import * as discv5 from '../discv5/vectors.js'
import { ARGUMENTS, make } from '../kernels/calls.js'
import { auth2, nonceA, staticKeyB } from '../rlpx/eip8-vectors.js'
import { native } from '../support/backends.js'
import { Child } from '../support/processes.js'
import { Random } from '../support/random.js'
import { mixedEntry, pack } from '../support/signatures.js'
import { fromLine, replay, toLine } from './replay.js'

const { ARM64_NODE, ARM64_ADDON } = process.env
const emulated = new Child('qemu-aarch64', [ARM64_NODE, 'test/native/replay.js', ARM64_ADDON])
expect(await emulated.readLine()).toBe('arm64')
afterAll(async () => {
  emulated.process.stdin.end()
  expect(await emulated.finished).toMatchObject({ status: 0, stderr: '' })
})

async function onArm64(calls) {
  emulated.writeLine(toLine(calls))
  return fromLine(await emulated.readLine())
}

const once = async (name, ...args) => (await onArm64([[name, args]]))[0]
const whole = (bytes) => Uint32Array.of(0, bytes.length)

describe('known vectors', () => {
  test('keccak', async () => {
    expect(toHex((await once('keccak256', Buffer.from('abc'))).result)).toBe(
      '4e03657aea45a94fc7d47ba826c8d667c0d1e6e33a64a036ec44f58fa12d6c45',
    )
  })

  test("the CRC-32C of RFC 3720's 32 zeros, masked as snappy's framing says", async () => {
    const { result } = await once('snappyWriteChunks', new Uint8Array(32), false)
    const crc = 0x8a9136aa
    expect(Buffer.from(result).readUInt32LE(4)).toBe(
      (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0,
    )
  })

  test.each(Object.entries(discv4.vectors))("the signer of EIP-8's %s", async (_name, packet) => {
    const { result } = await once('openDiscv4Packets', packet, whole(packet), Uint8Array.of(1))
    expect(result.slice(0, 65)).toEqual(Uint8Array.of(Verdict.signed, ...publicKeyOf(discv4.key)))
  })

  test("EIP-8's auth message", async () => {
    const secret = ecdhX(auth2.subarray(3, 67), staticKeyB)
    const { result } = await once('eciesOpen', secret, auth2.subarray(67), auth2.subarray(0, 2))
    expect(toHex(result)).toContain(toHex(nonceA))
  })

  test("discv5's ping", async () => {
    const job = fromHex(`bbbb9d047f0488c0b5a93c1c3f2d8baf${'00'.repeat(16)}01`)
    const { arrays } = await once('openDiscv5Packets', discv5.ping, whole(discv5.ping), job)
    expect(arrays[2][32]).toBe(Opened.decrypted)
    expect(toHex(arrays[0].subarray(71, -16))).toBe('01c6840000000102')
  })
})

function* hashing(random) {
  yield ['Keccak256', []]
  for (let size = 0; size < 300; size++) {
    const data = random.bytes(size)
    yield ['keccak256Ranges', [data, Uint32Array.of(0, size, size >> 1, size)]]
    yield* [['Keccak256.update', [data]], ['Keccak256.digest']]
  }
}

function* snappy(random) {
  for (let i = 0; i < 150; i++) {
    const data = random.compressible(random.size(i % 15 === 0 ? 200_000 : 3000))
    const [block, stream] = [native.snappyCompress(data), native.snappyWriteChunks(data, true)]
    yield ['snappyCompress', [data]]
    yield ['snappyWriteChunks', [data, true]]
    for (const change of [(bytes) => bytes, (bytes) => random.mutate(bytes)]) {
      yield ['snappyUncompress', [change(block), data.length]]
      yield ['snappyReadChunks', [change(stream), data.length]]
    }
  }
}

function* signatures(random) {
  for (const length of [0, 1, 7, 64, 65, 300]) {
    const entries = Array.from({ length }, () => mixedEntry(random))
    const { recovery, verification } = pack(entries)
    yield ['recoverPublicKeys', recovery]
    yield ['recoverPublicKeysAsync', recovery]
    yield ['verifySignatures', verification]
    for (const { hash, signature, key } of entries.slice(0, 20)) {
      yield ['verifySignature', [hash, signature.slice(0, 64), key]]
    }
  }
}

function* frames(random) {
  for (let i = 0; i < 10; i++) {
    const writer = make(native, 'FrameCodec')
    writer.enableCompression()
    yield* [['FrameCodec'], ['FrameCodec.enableCompression']]
    const wire = []
    for (let id = 2; id < 300; id += 30) {
      const data = random.compressible(random.size(30_000))
      const message = [data, Uint32Array.of(id, data.length)]
      const out = new Uint8Array(framesRoom(data.length, 1))
      wire.push(out.subarray(0, writer.encode(...message, out)))
      yield ['FrameCodec.encodeAsync', message]
    }
    const stream = i % 2 === 0 ? concatBytes(wire) : random.mutate(concatBytes(wire))
    for (const chunk of random.split(stream, 5000)) {
      yield ['FrameCodec.decode', [chunk, 100, MAX_MESSAGE_SIZE, MAX_MESSAGE_SIZE]]
    }
  }
}

function* distances(random) {
  for (let size = 8; size <= 64; size++) {
    const target = random.bytes(size)
    const ids = concatBytes(
      Array.from({ length: 40 }, () => target.with(random.below(size), random.below(256))),
    )
    for (const name of [
      'xorDistances',
      'logDistances',
      'commonPrefixLengths',
      'nearestPositions',
    ]) {
      yield [name, [ids, target, 16]]
    }
  }
}

function* everyFunction() {
  for (const name of Object.keys(ARGUMENTS)) yield* [[name], [name, [null]]]
}

test.each(Object.entries({ hashing, snappy, signatures, frames, distances, everyFunction }))(
  '%s: the outcomes are those of this machine',
  async (seed, generate) => {
    const calls = [...generate(new Random(seed))]
    const theirs = await onArm64(calls)
    const ours = await replay(native, calls)
    const differing = calls.filter((_, i) => !isDeepStrictEqual(theirs[i], ours[i]))
    expect(differing.map(([name]) => name)).toEqual([])
    expect(ours.filter((outcome) => outcome.result).length).toBeGreaterThan(20)
  },
)
