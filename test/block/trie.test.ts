import { describe, expect, it } from 'vitest'
import { listRoot, listTrie, trieRoots } from '../../src/block/trie.js'
import { Random } from '../support/random.js'
import { plainListRoot, plainTrieRoot } from '../support/tries.js'

describe('trie roots', () => {
  const random = new Random('trie')
  const items = (count: number, maxSize: number) =>
    Array.from({ length: count }, () => random.bytes(1 + random.size(maxSize)))

  it.each([0, 1, 2, 3, 16, 17, 127, 128, 129, 130, 256, 257, 1030])(
    'of %i items equal the definition, with nodes both inlined and hashed',
    (count) => {
      for (const list of [items(count, 0), items(count, 40), items(count, 400)]) {
        expect(listRoot(list)).toEqual(plainListRoot(list))
      }
    },
  )

  it('are right for values whose lengths take one to three bytes', () => {
    const list = [55, 56, 255, 256, 65_535, 65_536].map((size) => random.bytes(size))
    expect(listRoot(list)).toEqual(plainListRoot(list))
  })

  it('are the same from one batch as one at a time', () => {
    const lists = Array.from({ length: 60 }, () => items(random.size(40), 100))
    expect(trieRoots(lists.map(listTrie))).toEqual(lists.map(plainListRoot))
  })

  it('are right for keys with long shared prefixes', () => {
    for (let round = 0; round < 50; round++) {
      const hex = Array.from({ length: 1 + random.size(20) }, () =>
        Buffer.from(random.bytes(1 + random.size(31)))
          .toString('hex')
          .slice(random.below(2))
          .padStart(64, '7'),
      )
      const keys = [...new Set(hex)].sort().map((key) => Buffer.from(key, 'hex'))
      const values = items(keys.length, 40)
      const expected = plainTrieRoot(keys.map((key, i) => [key, values[i]]))
      expect(trieRoots([{ keys, values }])).toEqual([expected])
    }
  })
})
