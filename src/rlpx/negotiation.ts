import { Base, type Capability } from './hello.js'
import type { ProtocolVersion } from './protocol.js'

export interface SharedProtocol {
  readonly definition: ProtocolVersion
  /** The wire id of its message 0. */
  readonly offset: number
}

/** The highest shared version of each name, with ids handed out in the order of the names. */
export function negotiate(
  ours: readonly ProtocolVersion[],
  theirs: readonly Capability[],
): SharedProtocol[] {
  const best = new Map<string, ProtocolVersion>()
  for (const definition of ours) {
    const { name, version } = definition
    const shared = theirs.some((other) => other.name === name && other.version === version)
    if (shared && version > (best.get(name)?.version ?? -1)) best.set(name, definition)
  }
  let end: number = Base.length
  return [...best.values()]
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .map((definition) => {
      end += definition.length
      return { definition, offset: end - definition.length }
    })
}

/** Why a peer is of no use, if it is. With no protocols of our own, any peer will do. */
export function whyUseless(
  ours: readonly ProtocolVersion[],
  shared: readonly SharedProtocol[],
): string | undefined {
  if (ours.length > 0 && shared.length === 0) return 'the peer shares no protocol with us'
  const names = shared.map(({ definition }) => definition.name)
  const orphan = shared.find(
    ({ definition: { requires } }) => requires !== undefined && !names.includes(requires),
  )?.definition
  return orphan && `the peer shares ${orphan.name} with us, but not ${orphan.requires}`
}
