// The soak's messages. Each can be checked on its own, and says what was sent before it.
import { type Channel, defineProtocol, type MessageCodec } from 'ethwire/rlpx'
import { Random } from '../support/random.js'

export interface Parcel {
  /** Random, and picks the body. */
  readonly tag: number
  readonly size: number
  /** A digest of the tags before it on its connection. A broadcast has none. */
  readonly history: number
}

export const MAX_SIZE = 2 << 20
const HEADER_SIZE = 12

const source = new Random('corpus')
// Snappy shrinks the one half and not the other.
const corpus = Buffer.concat([source.compressible(2 * MAX_SIZE), source.bytes(2 * MAX_SIZE)])

function bodyOf({ tag, size }: Parcel): Buffer {
  const start = tag % (corpus.length - MAX_SIZE)
  return corpus.subarray(start, start + size)
}

function encode(parcel: Parcel): Uint8Array {
  const header = Uint32Array.of(parcel.tag, parcel.size, parcel.history)
  return Buffer.concat([new Uint8Array(header.buffer), bodyOf(parcel)])
}

function decode(payload: Uint8Array): Parcel & { readonly intact: boolean } {
  if (payload.length < HEADER_SIZE) throw new Error('it has no header')
  const header = new Uint32Array(new Uint8Array(payload.subarray(0, HEADER_SIZE)).buffer)
  const [tag = 0, size = 0, history = 0] = header
  const parcel = { tag, size, history }
  return { ...parcel, intact: bodyOf(parcel).equals(payload.subarray(HEADER_SIZE)) }
}

function message(id: number): MessageCodec<Parcel, ReturnType<typeof decode>> {
  return { id, encode, decode }
}

/** `news` is broadcast. `done` is a side's last parcel, and `bye` says that it has arrived. */
const messages = { data: message(0), news: message(1), done: message(2), bye: message(3) }

export type SoakMessages = typeof messages
export type SoakChannel = Channel<SoakMessages>
export const soak = defineProtocol({ name: 'soak', version: 1, messages })

/** Mostly small, and one in `rarity` large enough for the thread pool. */
export function mixedSize(random: Random, rarity: number): number {
  if (random.below(rarity) === 0) return (256 << 10) + random.below(MAX_SIZE - (256 << 10))
  return random.size(random.below(20) === 0 ? 128 << 10 : 2048)
}
