import { expect, test } from 'vitest'
import { keccak256, publicKeyOf, sign } from '../../src/crypto/index.js'
import { formatBranch, labelOf } from '../../src/dns/entries.js'
import { DnsClient, formatTreeUrl, parseTreeUrl } from '../../src/dns/index.js'
import { coded } from '../support/assertions.js'
import { expectCodedErrors, mutateText } from '../support/mutate.js'
import { Random } from '../support/random.js'
import { someRecords } from '../support/records.js'

const key = new Uint8Array(32).fill(5)
const url = formatTreeUrl({ domain: 'a.test', publicKey: publicKeyOf(key) })
const leaves = [...someRecords(2).map(String), url]
const samples = [...leaves, formatBranch(leaves.map(labelOf))]

const rootOver = (text) => `enrtree-root:v1 e=${labelOf(text)} l=${labelOf(text)} seq=1`

/** The codes of a sync's failures. The root is signed and each entry is named by its hash. */
async function failures(root, entries) {
  const signature = Buffer.from(sign(keccak256(Buffer.from(root)), key)).toString('base64url')
  const zone = new Map(entries.map((text) => [`${labelOf(text)}.a.test`, [[text]]]))
  zone.set('a.test', [[`${root} sig=${signature}`]])
  const resolver = async (name): Promise<any> => zone.get(name) ?? Promise.reject(new Error())
  const errors = await new DnsClient({ resolver }).sync(url).then(
    (result) => result.errors,
    (error) => [error],
  )
  return errors.map(({ code }) => code)
}

test.each([
  ['root', (random) => failures(mutateText(random, rootOver(samples[3])), samples)],
  [
    'entry',
    (random) => {
      const text = mutateText(random, random.pick(samples))
      return failures(rootOver(text), [text, ...leaves])
    },
  ],
])("a changed %s that the tree's owner vouches for gives coded errors", async (name, sync) => {
  const random = new Random(name)
  const codes = new Set()
  for (let i = 0; i < 400; i++) for (const code of await sync(random)) codes.add(code)
  expect(codes).toEqual(new Set(['ERR_DNS_INVALID_ENTRY', 'ERR_DNS_LOOKUP']))
})

test('a changed URL is read or refused', () => {
  expect(expectCodedErrors([url], mutateText, parseTreeUrl, 2000)).toBeGreaterThan(1000)
  expect(() => parseTreeUrl(undefined)).toThrow(coded('ERR_INVALID_ENRTREE'))
})
