import { DEFAULT_MAX_DEPTH, DEFAULT_MAX_ITEMS, tooDeep, tooMany } from './limits.js'
import { type RlpView, view } from './view.js'

/** A decoded item: a string's bytes, or a list. */
export type RlpValue = Uint8Array | RlpValue[]

/** What `decode` builds at most. Beyond it, it throws ERR_RLP_LIMIT. */
export interface RlpLimits {
  /** How deep lists may nest. Default 64; a larger value than 1,024 counts as 1,024. */
  maxDepth?: number
  /** How many items all lists together may hold. Default 1,000,000. */
  maxItems?: number
}

// Keeps the recursion well inside the call stack, whatever the caller asks for.
const DEEPEST = 1024

/** Decodes a whole tree. Its strings share memory with `bytes`. */
export function decode(bytes: Uint8Array, limits: RlpLimits = {}): RlpValue {
  const maxDepth = Math.min(limits.maxDepth ?? DEFAULT_MAX_DEPTH, DEEPEST)
  const maxItems = limits.maxItems ?? DEFAULT_MAX_ITEMS
  let room = maxItems

  function build(item: RlpView, depth: number): RlpValue {
    if (!item.isList) return item.payload
    if (depth >= maxDepth) throw tooDeep(maxDepth)
    room -= item.count(maxItems)
    if (room < 0) throw tooMany(maxItems)
    const children: RlpValue[] = []
    for (const cursor = item.cursor(); !cursor.done; )
      children.push(build(cursor.next(), depth + 1))
    return children
  }

  return build(view(bytes), 0)
}
