// The req/resp methods of the consensus specification, from phase 0 to Heze, as data.
import { invalidArgument } from '../kernels/errors.js'

/** The least and the most, both included. */
export type Bounds = readonly [min: number, max: number]

/** No request or response chunk expands to more. */
export const MAX_PAYLOAD_SIZE = 10 << 20

/** What the messages of one method must fit. Counts are those of mainnet's configuration. */
export interface MethodRules {
  /** The size of the request's SSZ. Undefined if the method has no request content. */
  readonly request: Bounds | undefined
  /** The size of a response chunk's SSZ. */
  readonly response: Bounds
  /** How many chunks a successful response has. */
  readonly chunks: Bounds
  /** Whether each successful chunk starts with a fork digest. */
  readonly hasContext: boolean
}

const exactly = (size: number): Bounds => [size, size]
const upTo = (size: number): Bounds => [0, size]
/** For types that change from fork to fork. */
const ANY_SIZE: Bounds = [1, MAX_PAYLOAD_SIZE]

const ROOT = 32
const MAX_BLOCKS = 1024
const MAX_BLOCKS_DENEB = 128
const MAX_BLOB_SIDECARS = 9 * MAX_BLOCKS_DENEB
const COLUMNS = 128
/** Two SSZ offsets, a root, and the indexes of the columns. */
const MAX_COLUMNS_IDENTIFIER = 8 + ROOT + 8 * COLUMNS

function fixed(request: number | undefined, response: number): MethodRules {
  const bounds = request === undefined ? undefined : exactly(request)
  return { request: bounds, response: exactly(response), chunks: exactly(1), hasContext: false }
}

function single(request: Bounds | undefined): MethodRules {
  return { request, response: ANY_SIZE, chunks: exactly(1), hasContext: true }
}

function list(request: Bounds, maxChunks: number, hasContext = true): MethodRules {
  return { request, response: ANY_SIZE, chunks: upTo(maxChunks), hasContext }
}

const METHODS = {
  status: { 1: fixed(84, 84), 2: fixed(92, 92) },
  // A peer that has said goodbye may well hang up without its reply.
  goodbye: { 1: { ...fixed(8, 8), chunks: upTo(1) } },
  ping: { 1: fixed(8, 8) },
  metadata: { 1: fixed(undefined, 16), 2: fixed(undefined, 17), 3: fixed(undefined, 25) },
  beacon_blocks_by_range: {
    1: list(exactly(24), MAX_BLOCKS, false),
    2: list(exactly(24), MAX_BLOCKS),
  },
  beacon_blocks_by_root: {
    1: list(upTo(ROOT * MAX_BLOCKS), MAX_BLOCKS, false),
    2: list(upTo(ROOT * MAX_BLOCKS), MAX_BLOCKS),
  },
  beacon_blocks_by_head: { 1: list(exactly(ROOT + 8), MAX_BLOCKS_DENEB) },
  blob_sidecars_by_range: { 1: list(exactly(16), MAX_BLOB_SIDECARS) },
  blob_sidecars_by_root: { 1: list(upTo((ROOT + 8) * MAX_BLOB_SIDECARS), MAX_BLOB_SIDECARS) },
  data_column_sidecars_by_range: { 1: list([20, 20 + 8 * COLUMNS], COLUMNS * MAX_BLOCKS_DENEB) },
  data_column_sidecars_by_root: {
    1: list(upTo(MAX_COLUMNS_IDENTIFIER * MAX_BLOCKS_DENEB), COLUMNS * MAX_BLOCKS_DENEB),
  },
  execution_payload_envelopes_by_range: { 1: list(exactly(16), 128) },
  execution_payload_envelopes_by_root: { 1: list(upTo(ROOT * 128), 128) },
  inclusion_lists_by_indices: { 1: list(exactly(8 + ROOT + 2), 16) },
  light_client_bootstrap: { 1: single(exactly(ROOT)) },
  light_client_updates_by_range: { 1: list(exactly(16), 128) },
  light_client_finality_update: { 1: single(undefined) },
  light_client_optimistic_update: { 1: single(undefined) },
} as const

/** The name of a method, as it appears in a protocol id. */
export type MethodName = keyof typeof METHODS

/** The versions that a method has. */
export type VersionOf<Name extends MethodName> = keyof (typeof METHODS)[Name] & number

/** A name and one of its versions. No other pair compiles. */
export type Method<Name extends MethodName = MethodName> = {
  [Each in Name]: { readonly name: Each; readonly version: VersionOf<Each> }
}[Name]

/** The libp2p protocol id of a method, or of any. */
export type ProtocolId<Of extends Method = Method> = Of extends Method
  ? `/eth2/beacon_chain/req/${Of['name']}/${Of['version']}/ssz_snappy`
  : never

const RULES: Readonly<Record<string, Readonly<Record<number, MethodRules>>>> = METHODS

/** Every method, with its versions in rising order. */
export const methods: readonly Method[] = Object.freeze(
  Object.entries(RULES).flatMap(([name, versions]) =>
    Object.keys(versions).map((key) => Object.freeze({ name, version: Number(key) }) as Method),
  ),
)

/** Throws for a pair that does not exist, which only untyped code can give. */
export function rulesOf(method: Method): MethodRules {
  const { name, version } = method ?? {}
  const exists = methods.some((known) => known.name === name && known.version === version)
  if (exists) return RULES[name]?.[version] as MethodRules
  throw invalidArgument(`there is no req/resp method ${name} of version ${version}`)
}

/** Such as `/eth2/beacon_chain/req/status/2/ssz_snappy`. */
export function formatProtocolId<const Of extends Method>(method: Of): ProtocolId<Of> {
  rulesOf(method)
  return `/eth2/beacon_chain/req/${method.name}/${method.version}/ssz_snappy` as ProtocolId<Of>
}

const BY_ID = new Map<string, Method>(methods.map((method) => [formatProtocolId(method), method]))

/** Undefined for any text but the exact id of a method. */
export function parseProtocolId(id: string): Method | undefined {
  return BY_ID.get(id)
}

/** The highest version of one method that is among a peer's protocol ids and, if given, ours. */
export function highestSharedVersion<Name extends MethodName>(
  name: Name,
  theirIds: Iterable<string>,
  ourVersions?: readonly VersionOf<NoInfer<Name>>[],
): Method<Name> | undefined {
  const theirs = new Set(theirIds)
  const ours: readonly number[] | undefined = ourVersions
  const isShared = (method: Method): boolean =>
    method.name === name &&
    theirs.has(formatProtocolId(method)) &&
    (ours?.includes(method.version) ?? true)
  return methods.findLast(isShared) as Method<Name> | undefined
}
