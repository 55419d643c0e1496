import { equalBytes } from '../kernels/bytes.js'
import type { Contact } from './contact.js'

/** The owner's key for a subnet; `undefined` for a contact that no limit applies to. */
export type Subnet = string | number | undefined

/** A contact and what the table knows of it. */
export interface Entry<C extends Contact> {
  contact: C
  subnet: Subnet
  verified: boolean
  /** Goes up with each answered ping; an unanswered one divides it by three. */
  credit: number
  /** Queries that have failed in a row. */
  failures: number
  /** When it last answered, or else when it was added. */
  seenAt: number
}

/** The contacts at one log distance. Both lists run from least to most recently seen. */
export class Bucket<C extends Contact> {
  readonly entries: Entry<C>[] = []
  readonly replacements: Entry<C>[] = []
  /** No ping for eviction is sent before this time. */
  quietUntil: number = Number.NEGATIVE_INFINITY

  /** How many entries and replacements are in `subnet`. */
  countIn(subnet: Subnet): number {
    let count = 0
    for (const entry of this.entries) if (entry.subnet === subnet) count++
    for (const entry of this.replacements) if (entry.subnet === subnet) count++
    return count
  }

  /** The replacement to promote: the last seen, with the verified before the others. */
  bestReplacement(): Entry<C> | undefined {
    return this.replacements.findLast(({ verified }) => verified) ?? this.replacements.at(-1)
  }

  /** The replacement to forget: the opposite of the best. */
  worstReplacement(): Entry<C> | undefined {
    return this.replacements.find(({ verified }) => !verified) ?? this.replacements[0]
  }
}

/** The entry of `list` that has this id. */
export function findEntry<C extends Contact>(
  list: readonly Entry<C>[],
  id: Uint8Array,
): Entry<C> | undefined {
  for (const entry of list) if (equalBytes(entry.contact.id, id)) return entry
  return undefined
}

/** Takes `item` out of `list` and keeps the order of the rest. False if it was not there. */
export function takeOut<Item>(list: Item[], item: Item): boolean {
  const position = list.indexOf(item)
  if (position !== -1) list.splice(position, 1)
  return position !== -1
}
