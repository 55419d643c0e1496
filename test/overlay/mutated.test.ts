import { Readable } from 'node:stream'
import { expect, test } from 'vitest'
import { parseAddress } from '../../src/overlay/address.js'
import { encodeBody } from '../../src/overlay/body.js'
import { decodeEnvelope, encodeEnvelope } from '../../src/overlay/envelope.js'
import { ItemReader, sizePrefix } from '../../src/overlay/frames.js'
import { MemoryNetwork } from '../support/memory-network.js'
import { expectCodedErrors, mutateBytes, mutateText } from '../support/mutate.js'
import { Random } from '../support/random.js'
import { messenger, next } from './support.js'

function envelope(kind: number, value: unknown, id: Uint8Array = new Uint8Array(8)): Uint8Array {
  const body = encodeBody(value)
  return encodeEnvelope({ id, kind, size: body.length, type: Buffer.from('type'), body })
}

test('envelopes', () => {
  const samples = [envelope(0, null), envelope(1, { a: [1, 'two'] })]
  expect(expectCodedErrors(samples, mutateBytes, decodeEnvelope)).toBeGreaterThan(50)
})

test('addresses', () => {
  const samples = ['0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed', `0x${'12'.repeat(20)}`]
  expect(expectCodedErrors(samples, mutateText, parseAddress)).toBeGreaterThan(50)
})

test('items on a stream', async () => {
  const random = new Random('items')
  const sample = Buffer.concat(
    [0, 3, 130].flatMap((size) => [sizePrefix(size), random.bytes(size)]),
  )
  const outcomes = new Set()
  for (let i = 0; i < 500; i++) {
    const damaged = Buffer.concat([mutateBytes(random, sample.subarray(0, 7)), sample.subarray(7)])
    const reader = new ItemReader(Readable.from(random.split(damaged, 50)) as any)
    const readThree = async () => {
      for (let item = 0; item < 3; item++) await reader.item(1000)
    }
    outcomes.add(await readThree().catch(({ code }) => code ?? 'no code'))
  }
  expect(outcomes).toEqual(new Set([undefined, 'ERR_INVALID_MESSAGE', 'ERR_MESSAGE_TOO_LARGE']))
})

test('a messenger answers damaged messages, and each that it takes can be read', async () => {
  const network = new MemoryNetwork()
  const { clock, random } = network
  const [a, b] = [messenger(network), messenger(network)]
  const errors: unknown[] = []
  b.discv5.on('talkError', (error) => errors.push(error))
  const statuses = new Set()
  for (let i = 0; i < 300; i++) {
    const sample = envelope(random.below(4), [2n ** 70n, new Date(5), { a: 'b' }], random.bytes(8))
    const talking = a.discv5.talk(b.discv5.local.record, 'msg1/main', mutateBytes(random, sample))
    const response = await clock.run(talking)
    statuses.add(response[0])
    if (response.length === 1 && response[0] === 0) expect((await next(b)).from).toBe(a.address)
  }
  expect(errors).toEqual([])
  expect([...statuses]).toEqual(expect.arrayContaining([undefined, 0, 4, 5]))
})
