import { ByteListType, ContainerType, ListBasicType, UintBigintType } from '@chainsafe/ssz'
import { asBuffer } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'
import type { PingPayload } from '../overlay/messages.js'
import { deserialize, invalidMessage, serialize, uint16 } from '../overlay/ssz.js'

/** The payload types that the specification defines. */
export const PingType = { clientInfo: 0, radius: 1, historyRadius: 2, error: 65_535 } as const

/** The codes of the error payload. */
export const PingErrorCode = {
  notSupported: 0,
  notFound: 1,
  undecodable: 2,
  systemError: 3,
} as const

/** The content of a PING or PONG of one of the types in `PingType`. */
export type StandardPayload =
  | {
      readonly type: 0
      readonly clientInfo: string
      readonly radius: bigint
      readonly capabilities: number[]
    }
  | { readonly type: 1; readonly radius: bigint }
  | { readonly type: 2; readonly radius: bigint; readonly ephemeralHeaderCount: number }
  | { readonly type: 65_535; readonly code: number; readonly message: string }

/** In bytes of UTF-8. */
export const MAX_CLIENT_INFO_SIZE = 200
/** The most payload types that a node may list. */
export const MAX_CAPABILITIES = 400

const radius = new UintBigintType(32)
const clientInfo = new ContainerType({
  text: new ByteListType(MAX_CLIENT_INFO_SIZE),
  radius,
  capabilities: new ListBasicType(uint16, MAX_CAPABILITIES),
})
const historyRadius = new ContainerType({ radius, ephemeralHeaderCount: uint16 })
const error = new ContainerType({ code: uint16, text: new ByteListType(300) })

function bytesOf(value: StandardPayload): Uint8Array {
  switch (value.type) {
    case PingType.clientInfo:
      return serialize(clientInfo, { ...value, text: Buffer.from(value.clientInfo) })
    case PingType.radius:
      return serialize(radius, value.radius)
    case PingType.historyRadius:
      return serialize(historyRadius, value)
    case PingType.error:
      return serialize(error, { ...value, text: Buffer.from(value.message) })
    default:
      throw invalidArgument('the payload is not of a standard type')
  }
}

/** The two fields that a PING or PONG has for it. */
export function encodePingPayload(value: StandardPayload): PingPayload {
  return { payloadType: value.type, payload: bytesOf(value) }
}

/** Throws ERR_INVALID_MESSAGE, also for a type that is not standard. */
export function decodePingPayload({ payloadType: type, payload }: PingPayload): StandardPayload {
  checkBytes(payload, 'payload')
  const what = `ping payload of type ${type}`
  switch (type) {
    case PingType.clientInfo: {
      const { text, ...fields } = deserialize(clientInfo, payload, what)
      return { type, clientInfo: asBuffer(text).toString(), ...fields }
    }
    case PingType.radius:
      return { type, radius: deserialize(radius, payload, what) }
    case PingType.historyRadius:
      return { type, ...deserialize(historyRadius, payload, what) }
    case PingType.error: {
      const { code, text } = deserialize(error, payload, what)
      return { type, code, message: asBuffer(text).toString() }
    }
    default:
      throw invalidMessage(`a ${what} is not a standard one`)
  }
}
