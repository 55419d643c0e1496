// The vectors are those of ethereum/portal-network-specs.
import { describe, expect, test } from 'vitest'
import { parseRecord } from '../../src/enr/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { sizePrefix } from '../../src/overlay/frames.js'
import {
  decodeMessage,
  decodePingPayload,
  encodeMessage,
  encodePingPayload,
  historyContentId,
  historyKey,
  MAX_RADIUS,
} from '../../src/portal/index.js'
import { coded, outcome } from '../support/assertions.js'
import { Random } from '../support/random.js'

const records = [
  'enr:-HW4QBzimRxkmT18hMKaAL3IcZF1UcfTMPyi3Q1pxwZZbcZVRI8DC5infUAB_UauARLOJtYTxaagKoGmIjzQxO2qUygBgmlkgnY0iXNlY3AyNTZrMaEDymNMrg1JrLQB2KTGtv6MVbcNEVv0AHacwUAPMljNMTg',
  'enr:-HW4QNfxw543Ypf4HXKXdYxkyzfcxcO-6p9X986WldfVpnVTQX1xlTnWrktEWUbeTZnmgOuAY_KUhbVV1Ft98WoYUBMBgmlkgnY0iXNlY3AyNTZrMaEDDiy3QkHAxPyOgWbxp5oF1bDdlYE6dLCUUp8xfVw50jU',
].map((text) => parseRecord(text).raw)
const RECORDS =
  '080000007f000000f875b8401ce2991c64993d7c84c29a00bdc871917551c7d330fca2dd0d69c706596dc655448f030b98a77d4001fd46ae0112ce26d613c5a6a02a81a6223cd0c4edaa53280182696482763489736563703235366b31a103ca634cae0d49acb401d8a4c6b6fe8c55b70d115bf400769cc1400f3258cd3138f875b840d7f1c39e376297f81d7297758c64cb37dcc5c3beea9f57f7ce9695d7d5a67553417d719539d6ae4b445946de4d99e680eb8063f29485b555d45b7df16a1850130182696482763489736563703235366b31a1030e2cb74241c0c4fc8e8166f1a79a05d5b0dd95813a74b094529f317d5c39d235'

const messages: [any, string][] = [
  [{ type: 'findNodes', distances: [256, 255] }, '02040000000001ff00'],
  [{ type: 'nodes', total: 1, records: [] }, '030105000000'],
  [{ type: 'nodes', total: 1, records }, `030105000000${RECORDS}`],
  [{ type: 'findContent', key: fromHex('706f7274616c') }, '0404000000706f7274616c'],
  [{ type: 'content', connectionId: 0x0102 }, '05000102'],
  [
    { type: 'content', content: fromHex('7468652063616b652069732061206c6965') },
    '05017468652063616b652069732061206c6965',
  ],
  [{ type: 'content', records }, `0502${RECORDS}`],
  [{ type: 'offer', keys: [fromHex('010203')] }, '060400000004000000010203'],
  [
    { type: 'accept', connectionId: 0x0102, codes: [0, 1, 2, 3, 4, 5, 1, 1] },
    '070102060000000001020304050101',
  ],
]

test.each(messages)('wire vector %#', (message, hex) => {
  expect(toHex(encodeMessage(message))).toBe(hex)
  expect(decodeMessage(fromHex(hex))).toEqual(message)
})

test('ACCEPT of version 0 has a bit for each key', () => {
  const message = { type: 'accept' as const, connectionId: 0x0102, codes: [0, 1, 1, 1, 1, 1, 1, 1] }
  expect(toHex(encodeMessage(message, 0))).toBe('070102060000000101')
  expect(decodeMessage(fromHex('070102060000000101'), 0)).toEqual(message)
})

const radius = MAX_RADIUS - 1n
const RADIUS = `fe${'ff'.repeat(31)}`
const capabilities = [0, 1, 65_535]
const payloads: [any, string][] = [
  [
    { type: 0, clientInfo: 'trin/v0.1.1-b61fdc5c/linux-x86_64/rustc1.81.0', radius, capabilities },
    `00000e00000028000000${RADIUS}550000007472696e2f76302e312e312d62363166646335632f6c696e75782d7838365f36342f7275737463312e38312e3000000100ffff`,
  ],
  [
    { type: 0, clientInfo: '', radius, capabilities },
    `00000e00000028000000${RADIUS}2800000000000100ffff`,
  ],
  [{ type: 1, radius }, `01000e000000${RADIUS}`],
  [{ type: 2, radius, ephemeralHeaderCount: 4242 }, `02000e000000${RADIUS}9210`],
  [
    { type: 65_535, code: 2, message: 'hello world' },
    'ffff0e00000002000600000068656c6c6f20776f726c64',
  ],
]

describe.each([
  ['ping', '00'],
  ['pong', '01'],
] as const)('%s', (type, selector) => {
  test.each(payloads)('extension vector %#', (value, tail) => {
    const hex = `${selector}0100000000000000${tail}`
    expect(toHex(encodeMessage({ type, enrSeq: 1n, ...encodePingPayload(value) }))).toBe(hex)
    const message: any = decodeMessage(fromHex(hex))
    expect([message.type, message.enrSeq, decodePingPayload(message)]).toEqual([type, 1n, value])
  })
})

test('client info holds 200 bytes and 400 capabilities, and no more', () => {
  const full = {
    type: 0 as const,
    clientInfo: 'x'.repeat(200),
    radius,
    capabilities: new Array(400).fill(7),
  }
  expect(decodePingPayload(encodePingPayload(full))).toEqual(full)
  const changes = [
    { clientInfo: 'x'.repeat(201) },
    { capabilities: new Array(401).fill(7) },
    { capabilities: [65_536] },
    { radius: MAX_RADIUS + 1n },
    { radius: -1n },
  ]
  for (const change of changes) {
    expect(() => encodePingPayload({ ...full, ...change })).toThrow(coded('ERR_INVALID_ARGUMENT'))
  }
})

test.each([
  ['body', '00'],
  ['receipts', '01'],
] as const)('history vector: %s', (part, selector) => {
  const key = historyKey(part, 12_345_678)
  expect(toHex(key)).toBe(`${selector}4e61bc0000000000`)
  expect(toHex(historyContentId(key)!)).toBe(`614e3d${'00'.repeat(28)}${selector}`)
})

test("content ids follow the specification's formula for all 64 bits", () => {
  const random = new Random('ids')
  for (let i = 0; i < 200; i++) {
    const number = BigInt(`0x${toHex(random.bytes(8))}`)
    const offset = [...(number >> 16n).toString(2).padStart(240, '0')].reverse().join('')
    const id = ((number & 0xffffn) << 240n) | BigInt(`0b${offset}`) | 1n
    expect(BigInt(`0x${toHex(historyContentId(historyKey('receipts', number))!)}`)).toBe(id)
  }
  for (const hex of ['', '00', '024e61bc0000000000', '004e61bc000000000000']) {
    expect(historyContentId(fromHex(hex))).toBeUndefined()
  }
})

test('sizes are unsigned LEB128', () => {
  const sizes = [0, 127, 128, 624_485, 2 ** 32 - 1]
  expect(sizes.map((size) => toHex(sizePrefix(size)))).toEqual([
    '00',
    '7f',
    '8001',
    'e58e26',
    'ffffffff0f',
  ])
})

test('a damaged message is refused, or else is exactly what its bytes say', () => {
  const random = new Random('messages')
  const counts = { read: 0, refused: 0 }
  for (let i = 0; i < 5000; i++) {
    const bytes = random.mutate(fromHex(random.pick(messages)[1]))
    const message = outcome(() => decodeMessage(bytes))
    counts[typeof message === 'string' ? 'refused' : 'read']++
    if (typeof message === 'string') expect(message).toBe('ERR_INVALID_MESSAGE')
    else expect(toHex(encodeMessage(message))).toBe(toHex(bytes))
  }
  expect(Math.min(counts.read, counts.refused)).toBeGreaterThan(500)
})
