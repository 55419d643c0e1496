import { rangeFault, rangeOf, statusWithRange } from '../../eth/status.js'
import { fromHex } from '../../io/hex.js'
import { EMPTY } from '../../kernels/bytes.js'
import { DISCONNECT_REASON, EthMessageCodeNames, EthMessageCodes } from './codes.js'
import { Devp2pError } from './errors.js'
import { currentForks, type Forks, forksOf, fullHash } from './forks.js'
import type { Peer } from './peer.js'
import { Protocol } from './protocol.js'
import { decodePayload, encodePayload, type Input } from './rlp.js'
import type { ProtocolEvent, SendMethod } from './types.js'
import { assertEq, type Comparable, toBigInt } from './util.js'

/** The fields of a Status, in the order of the wire. */
export interface EthStatusMsg extends Array<Uint8Array | Uint8Array[]> {}

/** What `sendStatus` takes. Numbers are big-endian. */
export type EthStatusOpts = {
  genesisHash: Uint8Array
  bestHash: Uint8Array
  /** Not sent from eth/69 on. */
  td: Uint8Array
  /** The number of the block `bestHash`. It is sent from eth/69 on, where the default is 0. */
  latestBlock?: Uint8Array
  /** The oldest block that we serve. It is sent from eth/69 on. Default 0. */
  earliestBlock?: Uint8Array
}

type Status = ProtocolEvent['status']

interface EthCapability {
  name: string
  version: number
  length: number
  constructor: typeof ETH
}

const STATUS_TIMEOUT = 5000
const FIRST_WITH_FORK_ID = 64
const FIRST_WITH_RANGE = 69
const BAD_FORK_ID = 'Incorrect forkId msg format'

// The first and last code of each group of messages, and the first and last version that has it.
// The tables of `ethwire/eth` say the same from 66 on, but would bring every codec into the import.
const GROUPS = [
  [0, 7, 62],
  [8, 10, 65],
  [13, 14, 63, 66],
  [15, 16, 63],
  [17, 17, 69],
  [18, 19, 71],
  [20, 21, 72],
] as const

function codesOf(version: number): number[] {
  const groups = GROUPS.filter(
    ([, , since, until = version]) => since <= version && version <= until,
  )
  return Object.values(EthMessageCodes).filter((code) =>
    groups.some(([first, last]) => first <= code && code <= last),
  )
}

const codesByVersion = new Map<number, readonly number[]>()

function capability(version: number, type: typeof ETH): EthCapability {
  const codes = codesOf(version)
  codesByVersion.set(version, codes)
  return { name: 'eth', version, length: Math.max(...codes) + 1, constructor: type }
}

function nameFields(fields: EthStatusMsg, version: number): Status {
  if (version >= FIRST_WITH_RANGE) {
    const [, chainId, genesisHash, forkId, earliestBlock, latestBlock, bestHash] = fields
    const td = new Uint8Array(0)
    return { chainId, td, bestHash, genesisHash, forkId, earliestBlock, latestBlock } as Status
  }
  const [, chainId, td, bestHash, genesisHash, given] = fields
  const forkId = version >= FIRST_WITH_FORK_ID ? given : undefined
  return { chainId, td, bestHash, genesisHash, forkId } as Status
}

function readStatus(data: Uint8Array, version: number): EthStatusMsg {
  if (version >= FIRST_WITH_RANGE) {
    const range = rangeOf(statusWithRange.decode(data))
    const fault = range && rangeFault(range)
    if (fault) throw new Devp2pError(`Invalid block range: ${fault[1]}`)
    return decodePayload(data) as EthStatusMsg
  }
  const fields = decodePayload(data)
  const isBytes = (at: number): boolean => fields[at] instanceof Uint8Array
  if (![0, 1, 2, 3, 4].every(isBytes)) throw new Devp2pError('Incorrect status msg format')
  return fields as EthStatusMsg
}

/** eth on one connection. Its messages are plain RLP trees. */
export class ETH extends Protocol {
  static eth62: EthCapability = capability(62, ETH)
  static eth63: EthCapability = capability(63, ETH)
  static eth64: EthCapability = capability(64, ETH)
  static eth65: EthCapability = capability(65, ETH)
  static eth66: EthCapability = capability(66, ETH)
  static eth67: EthCapability = capability(67, ETH)
  static eth68: EthCapability = capability(68, ETH)
  static eth69: EthCapability = capability(69, ETH)
  static eth70: EthCapability = capability(70, ETH)
  static eth71: EthCapability = capability(71, ETH)
  static eth72: EthCapability = capability(72, ETH)

  protected _status: EthStatusMsg | null = null
  protected _peerStatus: EthStatusMsg | null = null
  protected _hardfork = 'chainstart'
  protected _forkHash = ''
  protected _nextForkBlock = 0n
  protected _latestBlock = 0n
  protected _statusTimeoutId?: NodeJS.Timeout
  readonly #codes: readonly number[]
  #forks: Forks | undefined

  constructor(version: number, peer: Peer, send: SendMethod) {
    super('eth', version, peer, send)
    this.#codes = codesByVersion.get(version) ?? codesOf(version)
    if (version >= FIRST_WITH_FORK_ID) {
      const { common } = peer
      this._hardfork = common.hardfork()
      this._forkHash = common.forkHash()
      this._nextForkBlock = common.nextHardforkBlockOrTimestamp() ?? 0n
      this._latestBlock = common.hardforkBlock() ?? 0n
    }
    // The immediate lets a Status be read that arrived while our own event loop was stalled.
    this._statusTimeoutId = setTimeout(() => setImmediate(() => this.#giveUp()), STATUS_TIMEOUT)
    peer.events.once('close', () => clearTimeout(this._statusTimeoutId))
  }

  getVersion(): number {
    return this._version
  }

  getMsgPrefix(msgCode: EthMessageCodes): string {
    return EthMessageCodeNames[msgCode]
  }

  /** Only the first call counts. If the peer's Status is here already and is refused, it throws. */
  sendStatus(status: EthStatusOpts): void {
    if (this._status !== null) return
    if (this._version >= FIRST_WITH_FORK_ID && status.latestBlock) {
      const latestBlock = toBigInt(status.latestBlock)
      if (latestBlock < this._latestBlock) {
        throw new Devp2pError(
          'latest block provided is not matching the HF setting of the Common instance (Rlpx)',
        )
      }
      this._latestBlock = latestBlock
    }
    const payload = this.#encodeStatus(status)
    this._status = decodePayload(payload) as EthStatusMsg
    this._sendPayload(EthMessageCodes.STATUS, payload)
    this._handleStatus()
  }

  /** `payload` is the whole message, request id included. */
  sendMessage(code: EthMessageCodes, payload: Input): void {
    if (code === EthMessageCodes.STATUS) {
      throw new Devp2pError('Please send status message through .sendStatus')
    }
    if (this.#codes.includes(code)) this._sendValue(code, payload)
    else if (!(code in EthMessageCodeNames)) throw new Devp2pError(`Unknown code ${code}`)
    else throw new Devp2pError(`Code ${code} not allowed with version ${this._version}`)
  }

  _handleMessage(code: EthMessageCodes, data: Uint8Array): void {
    if (code === EthMessageCodes.STATUS) {
      this.#expect(this._peerStatus, null, 'Uncontrolled status message')
      this._peerStatus = readStatus(data, this._version)
      this._handleStatus()
    }
    if (this.#codes.includes(code)) this.events.emit('message', code, decodePayload(data))
  }

  /** Once both sides have given their Status, compares them and emits the peer's. */
  _handleStatus(): void {
    const [sent, received] = [this._status, this._peerStatus]
    if (sent === null || received === null) return
    const ours = nameFields(sent, this._version)
    const theirs = nameFields(received, this._version)
    this.#expect(sent[0] ?? null, received[0] ?? null, 'Protocol version mismatch')
    this.#expect(ours.chainId, theirs.chainId, 'NetworkId mismatch')
    this.#expect(ours.genesisHash, theirs.genesisHash, 'Genesis block mismatch')
    if (this._version >= FIRST_WITH_FORK_ID) {
      const forkId = Array.isArray(theirs.forkId) ? theirs.forkId : []
      this.#expect(forkId.length, 2, BAD_FORK_ID)
      if (forkId.some(Array.isArray)) throw new Devp2pError(BAD_FORK_ID)
      this._validateForkId(forkId)
    }
    // Not earlier: a refusal that `sendStatus` throws drops nobody, so the timer has to.
    clearTimeout(this._statusTimeoutId)
    this._statusTimeoutId = undefined
    this.events.emit('status', theirs)
  }

  /** Throws unless a peer with this fork hash and next fork is on our chain. */
  _validateForkId([hash = EMPTY, next = EMPTY]: Uint8Array[]): void {
    const forks = this.#forks ?? this.#commonForks()
    forks.check({ hash, next: toBigInt(next) }, this._latestBlock)
  }

  // Read late, since programs set these fields to announce a fork that their `Common` lacks.
  #commonForks(): Forks {
    const ours = { hash: fromHex(this._forkHash), next: BigInt(this._nextForkBlock) }
    return forksOf(this._peer.common, this._hardfork, ours)
  }

  #encodeStatus(status: EthStatusOpts): Uint8Array {
    const { td, bestHash, genesisHash, earliestBlock = EMPTY, latestBlock = EMPTY } = status
    const { common } = this._peer
    const [version, networkId] = [this._version, common.chainId()]
    const fields = [version, networkId, td, bestHash, genesisHash]
    if (version < FIRST_WITH_FORK_ID) return encodePayload(fields)
    this.#forks = this.#commonForks()
    const given = this.#forks.ours
    if (version < FIRST_WITH_RANGE) return encodePayload([...fields, [given.hash, given.next]])

    this.#forks = currentForks(common, genesisHash, given) ?? this.#forks
    const { hash, next } = this.#forks.ours
    return statusWithRange.encode({
      version,
      networkId,
      genesisHash,
      forkId: { hash: fullHash(hash), next },
      earliestBlock: toBigInt(earliestBlock),
      latestBlock: toBigInt(latestBlock),
      latestHash: bestHash,
    })
  }

  #expect(ours: Comparable, theirs: Comparable, problem: string): void {
    assertEq(ours, theirs, problem, this.debug.bind(this), 'STATUS')
  }

  #giveUp(): void {
    if (this._statusTimeoutId !== undefined) this._peer.disconnect(DISCONNECT_REASON.TIMEOUT)
  }
}
