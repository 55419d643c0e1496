import { createRequire } from 'node:module'
import { describe, expect, test } from 'vitest'
import { EthwireError } from '../../src/kernels/errors.js'
import { packageBinary } from '../../src/kernels/secret-keys.js'
import { coded } from '../support/assertions.js'
import { backends, native } from '../support/backends.js'
import { Random } from '../support/random.js'
import { ARGUMENTS, addonOnlyArguments, call, isClass, make } from './calls.js'

createRequire(import.meta.url)(packageBinary())
const TABLE = { ...ARGUMENTS, ...addonOnlyArguments(EthwireError, packageBinary()) }

const WRONG_TYPES = [
  ...[undefined, null, 'ab', true, -1, 0.5, Number.NaN, 2 ** 32, 1n, Symbol.iterator, {}, [1, 2]],
  ...[new Float64Array(4), new Int8Array(32), new Uint8ClampedArray(32), new ArrayBuffer(32)],
  ...[new DataView(new ArrayBuffer(32)), new native.Keccak256(), Object.create(null)],
]
const GUARD = 0xa5

/** Views on memory that is longer at both ends. Bytes start at offset 7. */
const MEMORIES = {
  'at an offset': (size) => new ArrayBuffer(size),
  'in shared memory': (size) => new SharedArrayBuffer(size),
  'in resizable memory': (size) => new ArrayBuffer(size, { maxByteLength: 2 * size }),
}

function moved(array, allocate) {
  const memory = new Uint8Array(allocate(array.byteLength + 64)).fill(GUARD).buffer
  const view = new array.constructor(memory, 7 * array.BYTES_PER_ELEMENT, array.length)
  view.set(array)
  return view
}

function isGuarded({ buffer, byteOffset, byteLength }) {
  const isInside = (at) => at >= byteOffset && at < byteOffset + byteLength
  return new Uint8Array(buffer).every((byte, at) => byte === GUARD || isInside(at))
}

function detached(array) {
  const copy = array.slice()
  structuredClone(copy.buffer, { transfer: [copy.buffer] })
  return copy
}

const arraysOf = (args) => args.flat().filter(ArrayBuffer.isView)

function mapArrays(value, change) {
  if (Array.isArray(value)) return value.map((item) => mapArrays(item, change))
  return ArrayBuffer.isView(value) ? change(value) : value
}

/** What an object does next, which shows whether it kept a view of an input. */
function stateOf(kernels, object) {
  if (object instanceof kernels.Keccak256) return object.digest()
  if (!(object instanceof kernels.FrameCodec)) return undefined
  const sent = object.encodeAsync(Uint8Array.of(1), Uint32Array.of(16, 1))
  return Promise.all([sent, object.decodeAsync(1000)])
}

/** The arrays after a call, then its result and effect once the arrays have been overwritten. */
async function effectsOf(kernels, name, args) {
  const [owner, method] = name.split('.')
  const receiver = method && make(kernels, owner, TABLE)
  const pending = call(kernels, name, args, TABLE, receiver)
  const arrays = arraysOf(args).map((array) => array.join())
  for (const array of arraysOf(args)) array.fill(0xee)
  return [arrays, await pending, await stateOf(kernels, receiver ?? pending)]
}

/** Near to `valid`, or another of the call's arguments, or of a wrong type. */
function oddArgument(random, valid, others) {
  if (random.below(8) === 0) return random.pick([...WRONG_TYPES, ...others, ...others])
  if (Array.isArray(valid)) return valid.map((item) => oddArgument(random, item, others))
  const number = () => random.pick([0, 1, random.size(400), 2 ** 24, 2 ** 31, 2 ** 32 - 1])
  if (typeof valid === 'number') return number()
  if (valid instanceof Uint32Array) {
    return valid.map((word) => random.pick([word, word + 1, number()])).slice(random.size(2))
  }
  if (!(valid instanceof Uint8Array)) return valid
  return random.pick([
    () => random.mutate(valid),
    () => random.bytes(random.pick([valid.length, random.size(5000)])),
    () => valid.subarray(random.size(valid.length)),
    () => detached(valid),
  ])()
}

test('the table has every function, class and method of the addon', () => {
  const functions = Object.keys(native).filter((name) => typeof native[name] === 'function')
  const methods = functions.flatMap((owner) =>
    Object.getOwnPropertyNames(native[owner].prototype ?? {})
      .filter((name) => name !== 'constructor')
      .map((name) => `${owner}.${name}`),
  )
  expect(Object.keys(TABLE).sort()).toEqual([...functions, ...methods].sort())
})

describe.each(backends)('$name', ({ kernels }) => {
  const names = Object.keys(kernels === native ? TABLE : ARGUMENTS)
  const valid = (name) => TABLE[name](kernels)

  async function errorOf(name, args) {
    try {
      await call(kernels, name, args, TABLE)
      return 'none'
    } catch (error) {
      return error instanceof EthwireError ? error.code : `uncoded ${error}`
    }
  }

  describe.each(names.filter((name) => valid(name).length > 0))('%s', (name) => {
    test('refuses a wrong type, a missing argument or a detached array in each place', async () => {
      const args = valid(name)
      expect(await errorOf(name, valid(name))).toBe('none')
      for (const [place, good] of args.entries()) {
        const isAllowed = (value) => typeof value === typeof good && typeof good !== 'object'
        const wrong = WRONG_TYPES.filter((value) => typeof good === 'number' || !isAllowed(value))
        // Users give only bytes, so the portable backend does not ask this of an index.
        const checked = kernels === native ? Object : Uint8Array
        if (arraysOf([good])[0] instanceof checked) wrong.push(mapArrays(good, detached))
        const lists = [args.slice(0, place), ...wrong.map((value) => args.with(place, value))]
        const codes = await Promise.all(lists.map((list) => errorOf(name, list)))
        expect(codes, `place ${place}`).toEqual(lists.map(() => 'ERR_INVALID_ARGUMENT'))
      }
    })

    test('keeps inside its views, wherever they lie, and keeps none of them', async () => {
      const expected = await effectsOf(kernels, name, valid(name))
      for (const [where, allocate] of Object.entries(MEMORIES)) {
        const args = mapArrays(valid(name), (array) => moved(array, allocate))
        expect(await effectsOf(kernels, name, args), where).toEqual(expected)
        expect(arraysOf(args).every(isGuarded), where).toBe(true)
      }
    })

    test('returns or throws a coded error, whatever it is given', async () => {
      const random = new Random(name)
      const codes = new Set()
      for (let i = 0; i < (kernels === native ? 150 : 40); i++) {
        const args = valid(name)
        const isKept = () => random.below(args.length) > 0
        const odd = args.map((good) => (isKept() ? good : oddArgument(random, good, args)))
        codes.add(await errorOf(name, odd))
      }
      expect([...codes].filter((code) => !/^(none|ERR_(?!INTERNAL))/.test(code))).toEqual([])
    })
  })
})

describe('the addon', () => {
  const classes = Object.keys(TABLE).filter(isClass)

  // V8 makes this check itself, as it does for the built-in classes, before our code runs.
  test.each(Object.keys(TABLE).filter((name) => name.includes('.')))(
    '%s throws a TypeError on any other `this`',
    (name) => {
      const [owner, method] = name.split('.')
      const { prototype } = native[owner]
      const others = classes.filter((other) => other !== owner)
      for (const stranger of [
        ...[undefined, null, 1, {}, native, prototype, Object.create(prototype)],
        ...[Object.create(make(native, owner, TABLE)), new Proxy(make(native, owner, TABLE), {})],
        ...others.map((other) => Reflect.construct(native[other], TABLE[other](), native[owner])),
      ]) {
        expect(() => prototype[method].apply(stranger, TABLE[name](native))).toThrow(TypeError)
      }
    },
  )

  test.each(classes)('%s throws a TypeError without `new`', (name) => {
    const instance = make(native, name, TABLE)
    expect(() => native[name].apply(instance, TABLE[name]())).toThrow(TypeError)
  })

  test('is not misled by a getter that detaches or closes an earlier argument', () => {
    for (const [spoil, code] of [
      [
        ([, , { buffer }]) => structuredClone(buffer, { transfer: [buffer] }),
        'ERR_INVALID_ARGUMENT',
      ],
      [([[codec]]) => codec.close(), 'ERR_CLOSED'],
    ]) {
      const args = TABLE.encodeFrameForEach(native)
      const get = () => {
        spoil(args)
        return new Uint8Array(64)
      }
      Object.defineProperty(args[3], 0, { get })
      expect(() => native.encodeFrameForEach(...args)).toThrow(coded(code))
    }
  })
})
