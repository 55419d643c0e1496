import { BlockBody } from '../block/body.js'
import type { BlockHeader } from '../block/header.js'
import { BlockReceipts } from '../block/receipts.js'
import { verifyBlock } from '../block/verify.js'
import { toUnsigned } from '../chains/chain.js'
import type { WaitOptions } from '../io/wait.js'
import { asBuffer } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError, invalidArgument } from '../kernels/errors.js'
import type { Host } from './context.js'
import { PortalNetwork } from './network.js'
import type { NetworkOptions, PutResult } from './network-types.js'
import type { SubNetwork } from './sub-network.js'

/** Headers that you trust to be the chain's. An `ExecutionArchive` is one such source. */
export interface HeaderSource {
  getHeader(number: bigint): BlockHeader | undefined | Promise<BlockHeader | undefined>
}

/** How a node takes part in the history network. */
export interface HistoryOptions extends NetworkOptions {
  /** All content is checked against these. A block with no header is neither fetched nor taken. */
  headers: HeaderSource
}

/** The two kinds of content that a block has. */
export type HistoryPart = 'body' | 'receipts'

// A part's selector is its place in this list.
const PARTS: readonly HistoryPart[] = ['body', 'receipts']
const PROTOCOL = Uint8Array.of(0x50, 0x00)
const KEY_SIZE = 9
const CYCLE_BITS = 16

/** The content key of a block's body or receipts. */
export function historyKey(part: HistoryPart, number: bigint | number): Uint8Array {
  if (!PARTS.includes(part)) throw invalidArgument('the part must be "body" or "receipts"')
  const key = new Uint8Array(KEY_SIZE)
  key[0] = PARTS.indexOf(part)
  asBuffer(key).writeBigUInt64LE(toUnsigned(number, 'number'), 1)
  return key
}

/** The content id of a key of the history network. Undefined if it is none. */
export function historyContentId(key: Uint8Array): Uint8Array | undefined {
  checkBytes(key, 'key')
  if (key.length !== KEY_SIZE || (key[0] as number) >= PARTS.length) return undefined
  const id = new Uint8Array(32)
  // The number's low 16 bits come first, then its other bits from the lowest up.
  id.set([key[2] as number, key[1] as number])
  for (let bit = CYCLE_BITS; bit < 64; bit++) {
    const isSet = ((key[1 + (bit >>> 3)] as number) >>> (bit & 7)) & 1
    ;(id[bit >>> 3] as number) |= isSet << (7 - (bit & 7))
  }
  id[31] = key[0] as number
  return id
}

function definitionOf(headers: HeaderSource): SubNetwork {
  if (typeof headers?.getHeader !== 'function')
    throw invalidArgument('headers must have a getHeader method')
  const headerOf = async (key: Uint8Array): Promise<BlockHeader | undefined> => {
    const number = asBuffer(key).readBigUInt64LE(1)
    const header = await headers.getHeader(number)
    if (header === undefined || header.number === number) return header
    throw new EthwireError(
      'ERR_CALLBACK',
      `the header source gave block ${header.number} for ${number}`,
    )
  }
  return {
    protocol: PROTOCOL,
    contentId: historyContentId,
    canValidate: async (key) => (await headerOf(key)) !== undefined,
    async validate(key: Uint8Array, content: Uint8Array): Promise<boolean> {
      const header = await headerOf(key)
      if (header === undefined) return false
      if (PARTS[key[0] as number] === 'body')
        verifyBlock({ header, body: new BlockBody(content).validate() })
      else
        verifyBlock({ header, receipts: new BlockReceipts(content).validate({ hasBlooms: false }) })
      return true
    },
  }
}

/** The execution history network: bodies and receipts by block number. `portal.joinHistory` makes one. */
export class HistoryNetwork extends PortalNetwork {
  /** @internal */
  constructor(host: Host, options: HistoryOptions) {
    super(host, definitionOf(options?.headers), options)
  }

  /** A body that matches the block's header. Rejects as `get` does. */
  async getBody(number: bigint | number, options?: WaitOptions): Promise<BlockBody> {
    return new BlockBody(await this.get(historyKey('body', number), options))
  }

  /** Receipts, without blooms, that match the block's header. Rejects as `get` does. */
  async getReceipts(number: bigint | number, options?: WaitOptions): Promise<BlockReceipts> {
    return new BlockReceipts(await this.get(historyKey('receipts', number), options))
  }

  /** `put` for a body. */
  async putBody(
    number: bigint | number,
    body: BlockBody,
    options?: WaitOptions,
  ): Promise<PutResult> {
    return this.put(historyKey('body', number), body.raw, options)
  }

  /** `put` for receipts, with or without blooms. */
  async putReceipts(
    number: bigint | number,
    receipts: BlockReceipts,
    options?: WaitOptions,
  ): Promise<PutResult> {
    return this.put(historyKey('receipts', number), receipts.withoutBlooms(), options)
  }
}
