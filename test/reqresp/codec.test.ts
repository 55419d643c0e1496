import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { describe, expect, it } from 'vitest'
import { fromHex, toHex } from '../../src/io/hex.js'
import {
  decodeRequest,
  decodeResponse,
  encodeRequest,
  encodeResponseChunk,
  ResponseError,
} from '../../src/reqresp/index.js'
import { compressFramed } from '../../src/snappy/index.js'
import { coded, expectBytes } from '../support/assertions.js'
import { collect } from '../support/connected.js'
import { Random } from '../support/random.js'

const ping = { name: 'ping', version: 1 } as const
const metadata = { name: 'metadata', version: 3 } as const
const byRoot = { name: 'beacon_blocks_by_root', version: 2 } as const
const IDENTIFIER = 'ff060000734e61507059'
const random = new Random('reqresp')
const context = Uint8Array.of(1, 2, 3, 4)
const eight = random.bytes(8)
const frames = toHex(compressFramed(eight))
const response = (method, hex: string, limits?) =>
  collect(decodeResponse(method, [fromHex(hex)], limits))

describe('a request', () => {
  it('is a varint and snappy frames, or nothing if it has no content', async () => {
    expect(toHex(encodeRequest(ping, eight))).toBe(`08${frames}`)
    expect(toHex(encodeRequest(byRoot, new Uint8Array(320)))).toMatch(`c002${IDENTIFIER}`)
    expect(toHex(encodeRequest(byRoot, new Uint8Array(0)))).toBe('00')
    expect(encodeRequest(metadata).length).toBe(0)
    expect((await decodeRequest(metadata, [])).length).toBe(0)
  })

  it.each([
    [ping, `8800${frames}`, 8],
    [ping, `08${IDENTIFIER}fe0200000000${frames.slice(20)}`, 8],
    [byRoot, '00', 0],
    [byRoot, `00${IDENTIFIER}`, 0],
  ])('of $name is accepted as %s', async (method, hex, size) => {
    expect((await decodeRequest(method, [fromHex(hex)])).length).toBe(size)
  })

  it.each([
    [ping, '', /ends within the request/],
    [ping, `09${frames}`, /has 9 bytes of SSZ, and must have 8/],
    [ping, `${'80'.repeat(10)}00`, /more than 10 bytes/],
    [ping, `88808080808080808001${frames}`, /has 9223372036854775816 bytes/],
    [ping, `08${frames.slice(20)}`, /does not start with the snappy stream identifier/],
    [ping, `08${frames.slice(0, -2)}`, /ends within/],
    [ping, `08${frames}00`, /bytes follow/],
    [ping, `08${frames.slice(0, 28)}00000000${frames.slice(36)}`, /checksum/],
    [ping, `08${IDENTIFIER}02050000`, /reserved type/],
    [ping, `08${IDENTIFIER}fe1c0000`, /more than the 41 bytes/],
    [ping, `08${IDENTIFIER.repeat(5)}`, /more than the 41 bytes/],
    [byRoot, `04${frames}`, /exceeds its length/],
    [byRoot, `00${frames}`, /bytes follow/],
    [metadata, '00', /bytes follow/],
  ])('of $name is refused as %s', async (method, hex, message) => {
    const error = await decodeRequest(method, [fromHex(hex)]).catch((thrown) => thrown)
    expect(error).toEqual(coded('ERR_BAD_MESSAGE'))
    expect(error.message).toMatch(message)
  })

  it('gives only its own error, or the right bytes, when it is mutated', async () => {
    const ssz = random.compressible(320)
    const wire = encodeRequest(byRoot, ssz)
    for (let i = 0; i < 500; i++) {
      await decodeRequest(byRoot, random.split(random.mutate(wire), 100)).then(
        (decoded) => expectBytes(decoded, ssz),
        (error) => expect(error.code).toBe('ERR_BAD_MESSAGE'),
      )
    }
  })
})

describe('a response', () => {
  it('has context bytes only in successful chunks of the versions that have them', () => {
    const chunk = { context, ssz: eight }
    expect(toHex(encodeResponseChunk(byRoot, chunk))).toBe(`000102030408${frames}`)
    expect(toHex(encodeResponseChunk({ ...byRoot, version: 1 }, chunk))).toBe(`0008${frames}`)
    expect(toHex(encodeResponseChunk(byRoot, new ResponseError(3, eight)))).toBe(`0308${frames}`)
  })

  it('is read the same however it is cut into pieces', async () => {
    const payloads = [1, 127, 128, 65_536, 65_537, 200_000].map((size) => random.compressible(size))
    const wire = Buffer.concat(payloads.map((ssz) => encodeResponseChunk(byRoot, { context, ssz })))
    for (const most of [16, 3000, 1 << 20]) {
      const chunks = await collect(decodeResponse(byRoot, random.split(wire, most)))
      expect(chunks.map((chunk) => chunk.context)).toEqual(payloads.map(() => context))
      for (const [i, { ssz }] of chunks.entries()) expectBytes(ssz, payloads[i])
    }
  })

  it.each([1, 2, 3, 4, 127, 139])('gives its chunks, and then throws result %i', async (result) => {
    const chunks = decodeResponse(byRoot, [
      fromHex(`000102030408${frames}`),
      Uint8Array.of(result),
      fromHex(`08${frames}`),
    ])
    expect((await chunks.next()).value).toEqual({ context, ssz: eight })
    await expect(chunks.next()).rejects.toMatchObject({
      code: 'ERR_RESPONSE',
      result,
      errorMessage: eight,
    })
  })

  it('is held to its sizes and counts', async () => {
    const chunk = `000102030408${frames}`
    expect(await response(byRoot, '')).toEqual([])
    await expect(response(ping, '')).rejects.toThrow(/without a response/)
    await expect(response(ping, `0008${frames}`.repeat(2))).rejects.toThrow(/more than 1 chunks/)
    await expect(response(byRoot, chunk.repeat(3), { maxChunks: 2 })).rejects.toThrow(/more than 2/)
    await expect(response(byRoot, chunk, { responseSize: [9, 99] })).rejects.toThrow(/9 to 99/)
    const lifted = { responseSize: [1, 1 << 30] }
    await expect(response(byRoot, '000102030481808005', lifted)).rejects.toThrow(/to 10485760/)
    await expect(response(byRoot, '018102')).rejects.toThrow(/has 257 bytes/)
    await expect(response(byRoot, '000102')).rejects.toThrow(/ends within response chunk 1/)
    await expect(response(byRoot, '0200')).rejects.toMatchObject({ result: 2 })
  })

  it('gives only its own errors, or the right bytes, when it is mutated', async () => {
    const ssz = random.compressible(300)
    const wire = encodeResponseChunk(byRoot, { context, ssz })
    for (let i = 0; i < 500; i++) {
      await collect(decodeResponse(byRoot, [random.mutate(wire)])).then(
        (chunks) => chunks.map((chunk) => expectBytes(chunk.ssz, ssz)),
        (error) => expect(['ERR_BAD_MESSAGE', 'ERR_RESPONSE']).toContain(error.code),
      )
    }
  })
})

it('refuses to encode what a peer would have to refuse', () => {
  const mistakes = [
    () => encodeRequest(ping),
    () => encodeRequest(ping, new Uint8Array(7)),
    () => encodeRequest(metadata, eight),
    () => encodeResponseChunk(byRoot, { ssz: eight }),
    () => encodeResponseChunk(byRoot, { context, ssz: new Uint8Array((10 << 20) + 1) }),
    () => new ResponseError(0),
  ]
  for (const mistake of mistakes) expect(mistake).toThrow(coded('ERR_INVALID_ARGUMENT'))
  expect(new ResponseError(2, 'x'.repeat(300)).errorMessage.length).toBe(256)
})

it('holds no object for each frame of a payload that comes a byte to a frame', async () => {
  setFlagsFromString('--expose-gc')
  const collectGarbage = runInNewContext('gc')
  const heapSize = () => {
    collectGarbage()
    return process.memoryUsage().heapUsed
  }
  const ssz = random.bytes(1 << 20)
  const tiny = 20_000
  let growth = Number.NaN
  function* source() {
    yield fromHex(`00${toHex(context)}808040${IDENTIFIER}`)
    let before = 0
    for (let at = 0; at < tiny; at++) {
      if (at === 1000) before = heapSize()
      yield compressFramed(ssz.subarray(at, at + 1)).subarray(10)
    }
    growth = heapSize() - before
    yield compressFramed(ssz.subarray(tiny)).subarray(10)
  }
  const [chunk] = await collect(decodeResponse(byRoot, source()))
  expectBytes(chunk.ssz, ssz)
  expect(growth).toBeLessThan(40 * tiny)
})
