// What a node's protocols have to say about records: entries for ours, and a filter for others'.
import type { NodeRecord } from '../enr/record.js'
import type { RlpInput } from '../rlp/encode.js'
import type { Protocol } from '../rlpx/protocol.js'

export function recordEntriesOf(protocols: readonly Protocol[]): Record<string, RlpInput> {
  return Object.assign({}, ...protocols.map(({ discovery }) => discovery?.recordEntries?.()))
}

/**
 * Whether a record promises a protocol of ours. Undefined if records cannot tell, because some
 * protocol that is of use by itself does not show in them.
 */
export function recordFilterOf(
  protocols: readonly Protocol[],
): ((record: NodeRecord) => boolean) | undefined {
  const standalone = protocols.filter(({ versions }) => versions.some((v) => !v.requires))
  if (standalone.some(({ discovery }) => discovery?.accepts === undefined)) return undefined
  return (record) =>
    standalone.some(({ discovery }) => {
      try {
        return discovery?.accepts?.((key) => record.get(key))
      } catch {
        return false
      }
    })
}
