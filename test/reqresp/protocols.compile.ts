// Compiled, never run: each line that expects an error must be refused by the published types.
import type { Stream } from '@libp2p/interface'
import {
  encodeRequest,
  formatProtocolId,
  highestSharedVersion,
  type ProtocolId,
  parseProtocolId,
  request,
} from 'ethwire/reqresp'

declare const stream: Stream

export const id: '/eth2/beacon_chain/req/metadata/3/ssz_snappy' = formatProtocolId({
  name: 'metadata',
  version: 3,
})
export const version: 1 | 2 | undefined = highestSharedVersion('status', [id], [1, 2])?.version
const parsed = parseProtocolId(stream.protocol)
if (parsed) request(stream, parsed)
export const onlyVersion: 1 | undefined = parsed?.name === 'ping' ? parsed.version : undefined

// @ts-expect-error metadata has a version 3, but status has none
formatProtocolId({ name: 'status', version: 3 })
// @ts-expect-error ping has one version
encodeRequest({ name: 'ping', version: 2 })
// @ts-expect-error there is no such name
request(stream, { name: 'pong', version: 1 })
// @ts-expect-error nor can it be offered
highestSharedVersion('goodbye', [], [2])
// @ts-expect-error nor written out
export const wrong: ProtocolId = '/eth2/beacon_chain/req/ping/2/ssz_snappy'
