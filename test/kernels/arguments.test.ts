import { describe, expect, test } from 'vitest'
import { outcome } from '../support/assertions.js'
import { backends } from '../support/backends.js'

const bytes = (size) => new Uint8Array(size)

function detached(size) {
  const array = bytes(size)
  structuredClone(array.buffer, { transfer: [array.buffer] })
  return array
}

const WRONG = [undefined, null, 'ab', -1, 0.5, Number.NaN, 2 ** 32, 1n, {}, new Float64Array(4)]

describe.each(backends)('$name', ({ kernels }) => {
  const secrets = () => [bytes(32), bytes(32), bytes(9), bytes(9)]
  const codec = () => new kernels.FrameCodec(...secrets())
  const calls = {
    keccak256: [kernels.keccak256, bytes(1)],
    keccak256Ranges: [kernels.keccak256Ranges, bytes(1), Uint32Array.of(0, 1)],
    update: [(data) => new kernels.Keccak256().update(data), bytes(1)],
    parsePublicKey: [kernels.parsePublicKey, bytes(33)],
    recoverPublicKey: [kernels.recoverPublicKey, bytes(32), bytes(65)],
    verifySignature: [kernels.verifySignature, bytes(32), bytes(64), bytes(33)],
    recoverPublicKeys: [kernels.recoverPublicKeys, bytes(64), bytes(130)],
    verifySignatures: [kernels.verifySignatures, bytes(32), bytes(64), bytes(33)],
    snappyCompress: [kernels.snappyCompress, bytes(1)],
    snappyUncompress: [kernels.snappyUncompress, bytes(1), 5],
    snappyWriteChunks: [(data) => kernels.snappyWriteChunks(data, true), bytes(1)],
    snappyReadChunks: [kernels.snappyReadChunks, bytes(1), 5],
    eciesSeal: [kernels.eciesSeal, bytes(32), bytes(16), bytes(1), bytes(2)],
    eciesOpen: [kernels.eciesOpen, bytes(32), bytes(49), bytes(2)],
    FrameCodec: [(...args) => new kernels.FrameCodec(...args), ...secrets()],
    encode: [(...args) => codec().encode(...args), bytes(1), Uint32Array.of(16, 1), bytes(64)],
    decode: [(...args) => codec().decode(...args), bytes(1), 1, 1, 1],
    encodeFrameForEach: [kernels.encodeFrameForEach, [codec()], 16, bytes(1), [bytes(64)]],
  }

  test.each(Object.keys(calls))('%s refuses a wrong type in each place', (name) => {
    const [call, ...args] = calls[name]
    call(...args)
    for (const place of args.keys()) {
      for (const wrong of WRONG) {
        expect(outcome(() => call(...args.with(place, wrong)))).toBe('ERR_INVALID_ARGUMENT')
      }
    }
  })

  test.each(['recoverPublicKey', 'recoverPublicKeys', 'verifySignatures', 'FrameCodec'])(
    '%s refuses a short or detached buffer',
    (name) => {
      const [call, ...args] = calls[name]
      for (const place of [0, 1]) {
        for (const wrong of [args[place].subarray(1), detached(args[place].length)]) {
          expect(outcome(() => call(...args.with(place, wrong)))).toBe('ERR_INVALID_ARGUMENT')
        }
      }
    },
  )
})
