import { RlpView, view } from '../rlp/view.js'
import { MAX_FIELDS } from './shapes.js'

/** A view of an item that is given as its bytes, or as a view already. */
export function viewOf(encoded: Uint8Array | RlpView): RlpView {
  return encoded instanceof RlpView ? encoded : view(encoded)
}

/** The fields of a list, found when the first one is asked for. */
export class Fields {
  readonly list: RlpView
  #items: RlpView[] | undefined

  constructor(list: RlpView) {
    this.list = list
  }

  /** Throws if the list is too short. */
  at(index: number): RlpView {
    return this.optional(index) ?? this.list.at(index)
  }

  optional(index: number): RlpView | undefined {
    return this.#all()[index]
  }

  /** The encodings of the fields after the first `known`. */
  after(known: number): Uint8Array[] {
    return this.#all()
      .slice(known)
      .map((item) => item.raw)
  }

  #all(): RlpView[] {
    if (this.#items !== undefined) return this.#items
    const items: RlpView[] = []
    for (const cursor = this.list.cursor(); !cursor.done; ) {
      if (items.push(cursor.next()) > MAX_FIELDS) this.list.count(MAX_FIELDS)
    }
    this.#items = items
    return items
  }
}

/** Cuts the output of a batch into one hash for each input. */
export function splitHashes(hashes: Uint8Array): Uint8Array[] {
  const each: Uint8Array[] = []
  for (let at = 0; at < hashes.length; at += 32) each.push(hashes.subarray(at, at + 32))
  return each
}

/** The items of a list of strings that have one size. */
export function fixedStrings(list: RlpView, size: number, maxItems?: number): Uint8Array[] {
  const capacity = Math.ceil(list.size / (size + 1))
  return list.items(Math.min(capacity, maxItems ?? capacity)).map((item) => item.bytes(size))
}
