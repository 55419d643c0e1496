import { expect, test } from 'vitest'
import { fromHex, toHex } from '../../src/io/hex.js'
import { decodePacket, encodePacket } from '../../src/utp/index.js'
import { coded, outcome } from '../support/assertions.js'
import { Random } from '../support/random.js'

// From ethereum/portal-network-specs, utp/utp-wire-test-vectors.md.
const vectors = [
  [
    'syn',
    10049,
    3384187322,
    0,
    1048576,
    11884,
    0,
    '',
    '',
    '41002741c9b699ba00000000001000002e6c0000',
  ],
  [
    'state',
    10049,
    6195294,
    916973699,
    1048576,
    16807,
    11885,
    '',
    '',
    '21002741005e885e36a7e8830010000041a72e6d',
  ],
  [
    'state',
    10049,
    6195294,
    916973699,
    1048576,
    16807,
    11885,
    '01000080',
    '',
    '21012741005e885e36a7e8830010000041a72e6d000401000080',
  ],
  [
    'data',
    26237,
    252492495,
    242289855,
    1048576,
    8334,
    16806,
    '',
    '00010203040506070809',
    '0100667d0f0cbacf0e710cbf00100000208e41a600010203040506070809',
  ],
  [
    'fin',
    19003,
    515227279,
    511481041,
    1048576,
    41050,
    16806,
    '',
    '',
    '11004a3b1eb5be8f1e7c94d100100000a05a41a6',
  ],
  [
    'reset',
    62285,
    751226811,
    0,
    0,
    55413,
    16807,
    '',
    '',
    '3100f34d2cc6cfbb0000000000000000d87541a7',
  ],
] as const

test.each(vectors)('the %s vector of the specification', (...vector) => {
  const [
    type,
    connectionId,
    timestamp,
    timestampDifference,
    windowSize,
    seq,
    ack,
    mask,
    data,
    hex,
  ] = vector
  const header = { type, connectionId, timestamp, timestampDifference, windowSize, seq, ack }
  const packet = {
    ...header,
    selectiveAck: mask ? fromHex(mask) : undefined,
    payload: fromHex(data),
  }
  expect(toHex(encodePacket(packet))).toBe(hex)
  expect(decodePacket(fromHex(hex))).toEqual(packet)
})

const FIELDS = '2741005e885e36a7e8830010000041a72e6d'

test('unknown extensions are skipped', () => {
  expect(decodePacket(fromHex(`0102${FIELDS}0103aabbcc000401000080ff`))).toMatchObject({
    selectiveAck: fromHex('01000080'),
    payload: fromHex('ff'),
  })
})

test.each([
  ['shorter than a header', `2100${FIELDS}`.slice(0, -2)],
  ['version', `2200${FIELDS}`],
  ['type', `5100${FIELDS}`],
  ['cut off', `2101${FIELDS}`],
  ['cut off', `2101${FIELDS}0008ffffffff`],
  ['multiple of 4', `2101${FIELDS}0003ffffff`],
  ['no data', `0100${FIELDS}`],
])('a bad packet is refused: %s', (problem, hex) => {
  expect(() => decodePacket(fromHex(hex))).toThrow(problem)
})

test('a field that does not fit is refused, not cut', () => {
  const packet = decodePacket(fromHex(vectors[0][9]))
  for (const change of [{ seq: 65_536 }, { timestamp: -1 }, { selectiveAck: new Uint8Array(5) }]) {
    expect(() => encodePacket({ ...packet, ...change })).toThrow(coded('ERR_INVALID_ARGUMENT'))
  }
})

test('a damaged packet is read or refused, and nothing else', () => {
  const random = new Random('utp packets')
  const outcomes = Array.from({ length: 5000 }, () => {
    const result = outcome(() => decodePacket(random.mutate(fromHex(random.pick(vectors)[9]))))
    return typeof result === 'string' ? result : 'read'
  })
  expect(new Set(outcomes)).toEqual(new Set(['read', 'ERR_INVALID_PACKET']))
})
