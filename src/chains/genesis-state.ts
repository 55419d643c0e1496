import { splitHashes } from '../block/fields.js'
import { type TrieContent, trieRoots } from '../block/trie.js'
import { keccak256Batch } from '../crypto/keccak.js'
import { mapKey } from '../io/hex.js'
import { EMPTY } from '../kernels/bytes.js'
import { encode } from '../rlp/encode.js'
import type { GenesisValue } from './genesis-json.js'

type Entry = readonly [key: Uint8Array, value: Uint8Array]

/** The trie under the hashes of the keys. A later entry replaces one before, an empty one deletes. */
function hashedTrie(entries: readonly Entry[]): TrieContent {
  const hashes = splitHashes(keccak256Batch(entries.map(([key]) => key)))
  const byHash = new Map(hashes.map((hash, i) => [mapKey(hash), i]))
  const order = [...byHash.keys()]
    .sort()
    .map((hash) => byHash.get(hash) as number)
    .filter((i) => entries[i]?.[1].length !== 0)
  return {
    keys: order.map((i) => hashes[i] as Uint8Array),
    values: order.map((i) => (entries[i] as Entry)[1]),
  }
}

function storageEntry([key, value]: [GenesisValue, GenesisValue]): Entry {
  const word = value.word()
  const first = word.findIndex((byte) => byte !== 0)
  return [key.word(), first === -1 ? EMPTY : encode(word.subarray(first))]
}

/** The state root of a genesis file's `alloc`. As in geth, an empty account counts. */
export function genesisStateRoot(alloc: GenesisValue): Uint8Array {
  const accounts = alloc.entries().map(([address, account]) => ({
    address: address.bytes(20),
    nonce: account.optional('nonce')?.integer(64) ?? 0n,
    balance: account.required('balance').integer(256),
    code: account.optional('code')?.bytes() ?? EMPTY,
    storage: account.optional('storage')?.entries().map(storageEntry) ?? [],
  }))
  const storageRoots = trieRoots(accounts.map(({ storage }) => hashedTrie(storage)))
  const codeHashes = splitHashes(keccak256Batch(accounts.map(({ code }) => code)))
  const entries = accounts.map(({ address, nonce, balance }, i): Entry => {
    const hashes = [storageRoots[i], codeHashes[i]] as Uint8Array[]
    return [address, encode([nonce, balance, ...hashes])]
  })
  return trieRoots([hashedTrie(entries)])[0] as Uint8Array
}
