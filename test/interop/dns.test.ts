import { expect, onTestFinished, test } from 'vitest'
import { createTxtResolver, DnsClient, signTree } from '../../src/dns/index.js'
import { toHex } from '../../src/io/index.js'
import { serveTxt } from '../support/dns-server.js'
import { someRecords } from '../support/records.js'
import { askGo } from './support/oracle.js'

const key = new Uint8Array(32).fill(5)
const link = signTree({ domain: 'other.test', seq: 1, records: [] }, key).url

const askGeth = async (question) => (await askGo('dns-tree', question))[0]

async function serve(zone) {
  const server = await serveTxt(zone)
  onTestFinished(server.close)
  return server.address
}

const contentOf = (count) => ({
  domain: 'nodes.test',
  seq: 7,
  records: someRecords(count).map(String).sort(),
  links: [link],
})

test('geth reads our tree from a DNS server', async () => {
  const { domain, ...content } = contentOf(200)
  const { url, txt } = signTree({ domain, ...content }, key)
  const read = await askGeth({ url, server: await serve(txt) })
  expect({ ...read, records: read.records.sort() }).toEqual(content)
})

test("we read geth's tree from a DNS server", async () => {
  const content = contentOf(200)
  const { url, txt } = await askGeth({ ...content, key: toHex(key) })
  const client = new DnsClient({ resolver: createTxtResolver([await serve(Object.entries(txt))]) })
  const { trees, records, errors } = await client.sync(url, { followLinks: false })
  expect([trees[0].seq, trees[0].links, errors]).toEqual([7n, [link], []])
  expect(records.map(String).sort()).toEqual(content.records)
})

test.each([0, 1, 13, 14, 170])('both sign the same tree of %i records', async (count) => {
  const { url, txt } = signTree(contentOf(count), key)
  const theirs = await askGeth({ ...contentOf(count), key: toHex(key) })
  expect({ url, txt: Object.fromEntries(txt) }).toEqual(theirs)
})
