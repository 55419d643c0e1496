import { maxTalkRequestSize, type ProtocolId } from '../discv5/messages.js'
import type { NodeInfo } from '../enr/node-info.js'
import { unlessAborted } from '../io/sleep.js'
import { throwIfAborted } from '../io/wait.js'
import { finishSending, ItemReader, writeItem } from '../overlay/frames.js'
import type { Member } from '../overlay/members.js'
import { expectType } from '../overlay/messages.js'
import { invalidMessage } from '../overlay/ssz.js'
import type { UtpStream } from '../utp/stream.js'
import type { Parts } from './context.js'
import { decodeMessage, encodeMessage, MAX_OFFER_KEYS, OfferCode } from './messages.js'
import type { ContentItem } from './sub-network.js'

/** One node's answer to FINDCONTENT: valid content, or else the members that it knows near it. */
export type ContentAnswer =
  | { readonly content: Uint8Array; readonly viaUtp: boolean; readonly members?: undefined }
  | { readonly content?: undefined; readonly members: Member[] }

// The selector and the offset of the list, and an offset for each key.
const OFFER_OVERHEAD = 5
const KEY_OVERHEAD = 4

/** FINDCONTENT and OFFER, with their transfers. Nodes must have a record that shares a version. */
export class Client {
  readonly #parts: Parts
  readonly #roomForKeys: number

  constructor(parts: Parts, protocol: ProtocolId) {
    this.#parts = parts
    this.#roomForKeys = maxTalkRequestSize(protocol) - OFFER_OVERHEAD
  }

  /** Rejects with ERR_INVALID_CONTENT if the node sends content that is not the key's. */
  async findContent(
    node: NodeInfo,
    key: Uint8Array,
    signal: AbortSignal | undefined,
  ): Promise<ContentAnswer> {
    const { rules, counters, transfers } = this.#parts
    const answer = await unlessAborted(
      transfers.inTurn(node, signal, () => this.#ask(node, key, signal)),
      signal,
    )
    if (answer.content === undefined) return answer
    await rules.check({ key, content: answer.content }).catch((error) => {
      counters.invalid++
      throw error
    })
    return answer
  }

  /** Makes as many offers, one after another, as the keys need. Gives the code of each item. */
  async offer(
    node: NodeInfo,
    items: readonly ContentItem[],
    signal: AbortSignal | undefined,
  ): Promise<number[]> {
    const codes: number[] = []
    while (codes.length < items.length) {
      let room = this.#roomForKeys
      const next = items.slice(codes.length, codes.length + MAX_OFFER_KEYS)
      const batch = next.filter(({ key }, i) => {
        room -= KEY_OVERHEAD + key.length
        return room >= 0 || i === 0
      })
      const offer = (): Promise<number[]> => this.#offerOnce(node, batch, signal)
      codes.push(...(await this.#parts.transfers.inTurn(node, signal, offer)))
    }
    return codes
  }

  async #ask(
    node: NodeInfo,
    key: Uint8Array,
    signal: AbortSignal | undefined,
  ): Promise<ContentAnswer> {
    const { overlay, transfers } = this.#parts
    throwIfAborted(signal)
    // The response is awaited even after an abort, so that a stream that the node keeps for us is freed.
    const response = await overlay.request(node, encodeMessage({ type: 'findContent', key }), {
      attempts: 2,
    })
    const answer = expectType(decodeMessage(response), 'content')
    if ('records' in answer) return { members: overlay.readRecords(answer.records, node) }
    if ('content' in answer) return { content: answer.content, viaUtp: false }
    if (signal?.aborted) transfers.connect(node, answer.connectionId, undefined).destroy()
    const content = await this.#transfer(node, answer.connectionId, signal, (stream) =>
      this.#download(stream, node),
    )
    return { content, viaUtp: true }
  }

  async #offerOnce(
    node: NodeInfo,
    items: readonly ContentItem[],
    signal: AbortSignal | undefined,
  ): Promise<number[]> {
    const { overlay, versions, counters } = this.#parts
    const request = encodeMessage({ type: 'offer', keys: items.map(({ key }) => key) })
    const response = await overlay.request(node, request, { signal })
    const version = versions.sharedWith(node.record)
    const { codes, connectionId } = expectType(decodeMessage(response, version), 'accept')
    if (codes.length !== items.length) {
      throw invalidMessage(`the node answered ${items.length} keys with ${codes.length} codes`)
    }
    const wanted = items.filter((_, i) => codes[i] === OfferCode.accepted)
    if (wanted.length === 0) return codes
    await this.#transfer(node, connectionId, signal, (stream) => {
      for (const { content } of wanted) writeItem(stream, content)
      return finishSending(stream)
    })
    counters.delivered += wanted.length
    return codes
  }

  async #download(stream: UtpStream, { record }: NodeInfo): Promise<Uint8Array> {
    const { rules, versions } = this.#parts
    const reader = new ItemReader(stream)
    const hasPrefix = versions.sharedWith(record) !== 0
    const content = await reader[hasPrefix ? 'item' : 'rest'](rules.maxContentSize)
    reader.release()
    return content
  }

  async #transfer<Result>(
    node: NodeInfo,
    connectionId: number,
    signal: AbortSignal | undefined,
    work: (stream: UtpStream) => Promise<Result>,
  ): Promise<Result> {
    const stream = this.#parts.transfers.connect(node, connectionId, signal)
    try {
      return await work(stream)
    } catch (error) {
      if (!signal?.aborted) this.#parts.counters.failedTransfers++
      stream.destroy()
      throw error
    }
  }
}
