import type { NodeInfo } from '../enr/node-info.js'
import type { Clock } from '../io/clock.js'
import { mapKey } from '../io/hex.js'
import { LruMap } from '../io/lru-map.js'
import { equalBytes } from '../kernels/bytes.js'
import { finishSending, ItemReader, writeItem } from '../overlay/frames.js'
import { recordsThatFit } from '../overlay/messages.js'
import type { UtpStream } from '../utp/stream.js'
import { Claims } from './claims.js'
import type { Parts } from './context.js'
import {
  CONTENT_OVERHEAD,
  decodeMessage,
  encodeMessage,
  MAX_INLINE_CONTENT_SIZE,
  type Message,
  OfferCode,
  Selector,
} from './messages.js'
import { isWithin } from './radius.js'
import type { PlacedItem } from './sub-network.js'

/** What the server hands on. */
export interface Outlet {
  /** Valid content that was offered. */
  keep(item: PlacedItem, from: NodeInfo): Promise<void>
  /** A fault of our own, such as a store that cannot be read. */
  report(thrown: unknown): void
}

interface Wanted {
  readonly key: Uint8Array
  readonly id: Uint8Array
}

// Small items share a write to the disk. Beyond this, a transfer waits until they are stored.
const MAX_HELD_BYTES = 1 << 20
const MAX_KNOWN_LARGE = 4096

/** Answers FINDCONTENT and OFFER. */
export class Server {
  readonly #parts: Parts
  readonly #outlet: Outlet
  readonly #claims: Claims
  // The ids of content that was found to need a transfer.
  readonly #large = new LruMap<string, true>(MAX_KNOWN_LARGE)

  constructor(parts: Parts, clock: Clock, outlet: Outlet) {
    this.#claims = new Claims(clock)
    this.#parts = parts
    this.#outlet = outlet
    for (const selector of [Selector.findContent, Selector.offer]) {
      parts.overlay.handle(selector, (bytes, from) => this.#answer(bytes, from))
    }
  }

  async #answer(bytes: Uint8Array, from: NodeInfo): Promise<Uint8Array | undefined> {
    const version = this.#parts.versions.sharedWith(from.record)
    let request: Message
    try {
      request = decodeMessage(bytes, version)
    } catch {
      return undefined
    }
    try {
      if (request.type === 'offer')
        return encodeMessage(await this.#accept(request.keys, from), version)
      const id = request.type === 'findContent' ? this.#parts.rules.idOf(request.key) : undefined
      return id && encodeMessage(await this.#find(id, from, version !== 0), version)
    } catch (thrown) {
      this.#outlet.report(thrown)
      return undefined
    }
  }

  async #find(id: Uint8Array, from: NodeInfo, hasPrefix: boolean): Promise<Message> {
    const { store, transfers, overlay, counters } = this.#parts
    // Reading large content is costly, and is not done again and again for a node that cannot have it.
    const isFutile = transfers.hasUsedShare(from) && this.#large.get(mapKey(id))
    const content = isFutile ? undefined : await store.get(id)
    if (content !== undefined && content.length <= MAX_INLINE_CONTENT_SIZE) {
      counters.served++
      return { type: 'content', content }
    }
    if (content !== undefined) this.#large.set(mapKey(id), true)
    const connectionId =
      content && transfers.accept(from, (stream) => this.#upload(stream, content, hasPrefix))
    if (connectionId !== undefined) return { type: 'content', connectionId }
    // With no room for a transfer, our neighbours are the next best thing.
    return {
      type: 'content',
      records: recordsThatFit(overlay.recordsNear(id, from), CONTENT_OVERHEAD),
    }
  }

  #upload(stream: UtpStream, content: Uint8Array, hasPrefix: boolean): Promise<void> {
    const { counters } = this.#parts
    if (hasPrefix) writeItem(stream, content)
    else stream.write(content)
    return finishSending(stream).then(
      () => void counters.served++,
      () => void counters.failedTransfers++,
    )
  }

  async #judge(key: Uint8Array): Promise<Wanted | number> {
    const { rules, store, localId } = this.#parts
    const id = rules.idOf(key)
    if (id === undefined) return OfferCode.declined
    if (!isWithin(store.radius, localId, id)) return OfferCode.outsideRadius
    if (await store.has(id)) return OfferCode.alreadyStored
    return (await rules.canValidate(key)) ? { key, id } : OfferCode.notVerifiable
  }

  async #accept(keys: readonly Uint8Array[], from: NodeInfo): Promise<Message> {
    const verdicts = await Promise.all(keys.map((key) => this.#judge(key)))
    const wanted: Wanted[] = []
    const codes = verdicts.map((verdict) => {
      if (typeof verdict === 'number') return verdict
      const isRepeat = wanted.some(({ id }) => equalBytes(id, verdict.id))
      if (isRepeat || this.#claims.isTaken(verdict.id, from)) return OfferCode.transferInProgress
      wanted.push(verdict)
      return OfferCode.accepted
    })
    if (wanted.length === 0) return { type: 'accept', connectionId: 0, codes }
    const ids = wanted.map(({ id }) => id)
    const connectionId = this.#parts.transfers.accept(from, (stream) => {
      const release = this.#claims.add(ids, from)
      return this.#download(stream, wanted, from).finally(release)
    })
    if (connectionId !== undefined) return { type: 'accept', connectionId, codes }
    return {
      type: 'accept',
      connectionId: 0,
      codes: codes.map((code) => code || OfferCode.rateLimited),
    }
  }

  async #download(stream: UtpStream, wanted: readonly Wanted[], from: NodeInfo): Promise<void> {
    const { rules, counters } = this.#parts
    const reader = new ItemReader(stream)
    const taking: Promise<void>[] = []
    let held = 0
    try {
      for (const one of wanted) {
        const content = await reader.item(rules.maxContentSize)
        taking.push(this.#take({ ...one, content }, from))
        held += content.length
        if (held < MAX_HELD_BYTES) continue
        await Promise.all(taking.splice(0))
        held = 0
      }
      reader.release()
    } catch {
      counters.failedTransfers++
      stream.destroy()
    }
    await Promise.all(taking)
  }

  #take(item: PlacedItem, from: NodeInfo): Promise<void> {
    return this.#parts.rules.check(item).then(
      () => this.#outlet.keep(item, from).catch((thrown) => this.#outlet.report(thrown)),
      () => void this.#parts.counters.invalid++,
    )
  }
}
