// Tries straight from their definition in the Yellow Paper, with none of the code in src/block.
import { RLP } from '@ethereumjs/rlp'
import { keccak256 } from '../../src/crypto/index.js'
import { toHex } from '../../src/io/hex.js'

type Node = Uint8Array | Node[]
type Entry = [key: Uint8Array, value: Uint8Array]

const NONE = new Uint8Array(0)

function prefixed(nibbles: string, flag: number): Uint8Array {
  return Buffer.from(nibbles.length % 2 ? `${flag + 1}${nibbles}` : `${flag}0${nibbles}`, 'hex')
}

export class PlainTrie {
  readonly root: Uint8Array
  /** The RLP of each node that is known by its hash, under its path in hex. Parents come last. */
  readonly nodes = new Map<string, Uint8Array>()

  constructor(entries: Entry[]) {
    const paths = entries.map(([key, value]): [string, Uint8Array] => [toHex(key), value])
    const root = RLP.encode(this.#node('', paths))
    if (entries.length > 0) this.nodes.set('', root)
    this.root = keccak256(root)
  }

  /** The nodes from the root towards a key. */
  prove(key: Uint8Array): Uint8Array[] {
    const path = toHex(key)
    return [...this.nodes]
      .filter(([at]) => path.startsWith(at))
      .map(([, node]) => node)
      .reverse()
  }

  #node(at: string, entries: [string, Uint8Array][]): Node {
    const [path, value] = entries[0] ?? ['', undefined]
    if (value === undefined) return NONE
    if (entries.length === 1) return [prefixed(path.slice(at.length), 2), value]
    const child = (prefix: string): Node => {
      const below = entries.filter(([other]) => other.startsWith(prefix))
      const node = this.#node(prefix, below)
      const encoded = RLP.encode(node)
      if (encoded.length < 32) return node
      this.nodes.set(prefix, encoded)
      return keccak256(encoded)
    }
    let shared = path
    while (!entries.every(([other]) => other.startsWith(shared))) shared = shared.slice(0, -1)
    if (shared !== at) return [prefixed(shared.slice(at.length), 0), child(shared)]
    return [...[...'0123456789abcdef'].map((nibble) => child(at + nibble)), NONE]
  }
}

export function plainTrieRoot(entries: Entry[]): Uint8Array {
  return new PlainTrie(entries).root
}

export function plainListRoot(items: Uint8Array[]): Uint8Array {
  return plainTrieRoot(items.map((item, index) => [RLP.encode(index), item]))
}

/** A trie that snap's handlers can serve ranges from. */
export function rangeSource<Item extends { hash: Uint8Array }>(
  items: Item[],
  encodedValue: (item: Item) => Uint8Array,
) {
  const entries = items.toSorted((a, b) => Buffer.compare(a.hash, b.hash))
  const trie = new PlainTrie(entries.map((item) => [item.hash, encodedValue(item)]))
  return {
    trie,
    entries,
    entriesFrom: (origin: Uint8Array) =>
      entries.filter(({ hash }) => Buffer.compare(hash, origin) >= 0),
    prove: (hash: Uint8Array) => trie.prove(hash),
  }
}
