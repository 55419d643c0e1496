import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { expect, it, onTestFinished } from 'vitest'
import { decodeResponse, ResponseError, request, respond } from '../../src/reqresp/index.js'
import { coded } from '../support/assertions.js'
import { collect } from '../support/connected.js'
import { ManualClock } from '../support/manual-clock.js'
import { pipe } from '../support/pipe.js'
import { Random } from '../support/random.js'

const ping = { name: 'ping', version: 1 } as const
const byRange = { name: 'beacon_blocks_by_range', version: 2 } as const
const random = new Random('exchange')
const eight = random.bytes(8)
const query = random.bytes(24)
const chunk = { context: random.bytes(4), ssz: random.bytes(100) }

function exchange(method, ssz, handler, options = {}) {
  const clock = new ManualClock()
  const [ours, theirs] = pipe()
  const responding = respond(theirs, method, handler, { clock, ...options })
  return { clock, ours, theirs, responding, chunks: request(ours, method, ssz, { clock }) }
}

it('runs over TCP, where the reply follows the half-close', async () => {
  const server = createServer((socket) => respond(socket, ping, async (ssz) => ({ ssz })))
  onTestFinished(() => void server.close())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const socket = connect((server.address() as any).port, '127.0.0.1')
  expect(await collect(request(socket, ping, eight))).toEqual([{ context: undefined, ssz: eight }])
})

it('takes no more chunks from a handler than are allowed, and leaves no timer', async () => {
  let taken = 0
  function* endless() {
    for (taken = 1; ; taken++) yield chunk
  }
  const { chunks, responding, clock } = exchange(byRange, query, endless, { maxChunks: 3 })
  expect(await collect(chunks)).toEqual([chunk, chunk, chunk])
  expect([await responding, taken, clock.pending]).toEqual([undefined, 3, 0])
})

it("passes on a handler's ResponseError, after the chunks before it", async () => {
  const { chunks, responding } = exchange(byRange, query, async function* () {
    yield chunk
    throw new ResponseError(3, 'pruned')
  })
  expect((await chunks.next()).value).toEqual(chunk)
  await expect(chunks.next()).rejects.toThrow('resourceUnavailable (3): "pruned"')
  expect(await responding).toEqual(coded('ERR_RESPONSE'))
})

it.each([
  ['throws', () => Promise.reject(new Error('my database password')), 'ERR_CALLBACK'],
  ['gives no chunk', () => [], 'ERR_INVALID_ARGUMENT'],
  ['gives a wrong size', () => chunk, 'ERR_INVALID_ARGUMENT'],
])('tells the peer only of a server error if the handler %s', async (_, handler, code) => {
  const { chunks, responding } = exchange(ping, eight, handler)
  await expect(chunks.next()).rejects.toMatchObject({ result: 2, errorMessage: { length: 0 } })
  expect(await responding).toEqual(coded(code))
})

it('answers a malformed request with InvalidRequest, and never calls the handler', async () => {
  const { ours, responding } = exchange(ping, eight, () => expect.unreachable())
  ours.end(Uint8Array.of(9))
  await expect(collect(decodeResponse(ping, ours))).rejects.toThrow(/invalidRequest.*must have 8/)
  expect(await responding).toEqual(coded('ERR_BAD_MESSAGE'))
})

it('gives up on a silent requester, and on a silent responder', async () => {
  const { clock, responding, theirs } = exchange(ping, eight, () => chunk)
  expect(await clock.run(responding)).toEqual(coded('ERR_REQUEST_TIMEOUT'))
  expect([clock.now(), theirs.destroyed]).toEqual([10_000, true])
  const [stream] = pipe()
  const waiting = collect(request(stream, ping, eight, { clock, timeout: 500 }))
  await expect(clock.run(waiting)).rejects.toThrow(/waited 500 ms for the response/)
  expect(stream.destroyed).toBe(true)
})

it('stops the handler of a peer that does not read', async () => {
  const large = { ...chunk, ssz: random.bytes(100_000) }
  let [taken, isStopped] = [0, false]
  const { chunks, responding, clock } = exchange(byRange, query, function* () {
    try {
      for (; ; taken++) yield large
    } finally {
      isStopped = true
    }
  })
  await chunks.next()
  expect(await clock.run(responding)).toEqual(coded('ERR_REQUEST_TIMEOUT'))
  expect(isStopped).toBe(true)
  expect(taken).toBeLessThan(4)
})

it('resets the stream when the reader leaves, aborts or meets a failure', async () => {
  const { chunks, ours } = exchange(byRange, query, () => [chunk, chunk])
  for await (const _ of chunks) break
  expect(ours.destroyed).toBe(true)
  const controller = new AbortController()
  const [stream] = pipe()
  const aborted = request(stream, ping, eight, { signal: controller.signal }).next()
  controller.abort()
  await expect(aborted).rejects.toThrow(coded('ERR_ABORTED'))
  expect(stream.destroyed).toBe(true)
  const [broken] = pipe()
  const failed = request(broken, ping, eight).next()
  broken.destroy(new Error('no route'))
  await expect(failed).rejects.toThrow(coded('ERR_STREAM'))
})

it('resets the stream at once when it is aborted while its handler works', async () => {
  const controller = new AbortController()
  const { signal } = controller
  const handler = async () => {
    controller.abort()
    expect(theirs.destroyed).toBe(true)
    return { ssz: eight }
  }
  const { chunks, responding, theirs } = exchange(ping, eight, handler, { signal })
  await expect(chunks.next()).rejects.toThrow(/without a response/)
  expect(await responding).toEqual(coded('ERR_ABORTED'))
})
