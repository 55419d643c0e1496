import type { RawChannel } from '../eth/errors.js'
import {
  checkHandlers,
  type ExchangeOptions,
  rawMessages,
  resolveRequestSettings,
  resolveVersions,
} from '../eth/exchange.js'
import { MAX_MESSAGE_SIZE } from '../eth/limits.js'
import { combineProtocols, defineProtocol, type Protocol } from '../rlpx/protocol.js'
import type { SnapHandlers } from './handlers.js'
import { type SnapVersion, snapMessages } from './messages.js'
import { SnapSession } from './session.js'

/** What `snap` takes. */
export interface SnapOptions<Version extends SnapVersion = SnapVersion> extends ExchangeOptions {
  /** Default: both. */
  versions?: readonly Version[] | undefined
  /** Default: none, so every reply is empty. */
  handlers?: SnapHandlers | undefined
}

/** The snap protocol. It runs beside eth: a peer that shares only snap is dropped. */
export function snap<const Version extends SnapVersion = SnapVersion>(
  options: SnapOptions<Version> = {},
): Protocol<SnapSession<Version>> {
  const { handlers = {} } = options
  checkHandlers(handlers, snapMessages)
  const settings = resolveRequestSettings(options)
  const parts = resolveVersions<SnapVersion>(snapMessages, options.versions).map((version) =>
    defineProtocol({
      name: 'snap',
      version,
      messages: rawMessages(snapMessages[version]),
      maxMessageSize: MAX_MESSAGE_SIZE,
      requires: 'eth',
      discovery: { recordEntries: () => ({ snap: [] }) },
      handshake: (channel: RawChannel) => new SnapSession(channel, settings, handlers),
    }),
  )
  return combineProtocols(parts) as Protocol<SnapSession<Version>>
}
