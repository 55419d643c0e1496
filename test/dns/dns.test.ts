import { describe, expect, onTestFinished, test } from 'vitest'
import { keccak256, publicKeyOf } from '../../src/crypto/index.js'
import { fromBase32, toBase32 } from '../../src/dns/base32.js'
import { formatRoot } from '../../src/dns/entries.js'
import {
  createTxtResolver,
  DnsClient,
  formatTreeUrl,
  parseTreeUrl,
  signTree,
} from '../../src/dns/index.js'
import { signRecord } from '../../src/enr/index.js'
import { fromHex, toHex } from '../../src/io/index.js'
import { coded } from '../support/assertions.js'
import { serveTxt, txtStrings } from '../support/dns-server.js'
import { ManualClock } from '../support/manual-clock.js'
import { Random } from '../support/random.js'
import { someRecords } from '../support/records.js'

const key = new Uint8Array(32).fill(5)
const urlOf = (domain) => formatTreeUrl({ domain, publicKey: publicKeyOf(key) })
const url = urlOf('a.test')
const records = someRecords(200)
const texts = (list) => list.map(String).sort()
const tree = (content = {}) => signTree({ domain: 'a.test', seq: 1, records, ...content }, key).txt

/** A client over a zone that the test can change. */
function setUp(...parts) {
  const zone = new Map<string, any>(parts.flatMap((part) => [...part]))
  const clock = new ManualClock()
  const random = new Random('dns')
  const queries = []
  const resolver = async (name) => {
    queries.push(name)
    const value = zone.get(name)
    if (value === undefined) throw new Error('ENOTFOUND')
    return typeof value === 'function' ? value() : [value].flat().map(txtStrings)
  }
  const client = new DnsClient({ resolver, clock, random: () => random.fraction() })
  const take = async (source, count) => {
    const taken = []
    while (taken.length < count) taken.push((await clock.run<any>(source.next())).value.record)
    return taken
  }
  return { zone, clock, queries, client, take }
}

/** A tree of any entries, each given as its text or as a list of children. */
function handMade(recordTop, linkTop: any = [], labelSize = 16) {
  const zone = new Map()
  const place = (entry) => {
    const text = Array.isArray(entry) ? `enrtree-branch:${entry.map(place)}` : String(entry)
    const label = toBase32(keccak256(Buffer.from(text)).subarray(0, labelSize))
    zone.set(`${label}.a.test`, text)
    return label
  }
  const root = { recordsLabel: place(recordTop), linksLabel: place(linkTop), seq: 1n }
  return zone.set('a.test', formatRoot(root, key))
}

const nameOf = (zone, record) => [...zone].find(([, text]) => text === String(record))[0]

describe('sync', () => {
  test("reads the specification's example", async () => {
    const link =
      'enrtree://AM5FCQLWIZX2QFPNJAP7VUERCCRNGRHWZG3YYHIUV7BVDQ5FDPRT2@morenodes.example.org'
    const { client } = setUp(
      Object.entries({
        '@': 'enrtree-root:v1 e=JWXYDBPXYWG6FX3GMDIBFA6CJ4 l=C7HRFPF3BLGF3YR4DY5KX3SMBE seq=1 sig=o908WmNp7LibOfPsr4btQwatZJ5URBr2ZAuxvK4UWHlsB9sUOTJQaGAlLPVAhM__XJesCHxLISo94z5Z2a463gA',
        C7HRFPF3BLGF3YR4DY5KX3SMBE: link,
        JWXYDBPXYWG6FX3GMDIBFA6CJ4:
          'enrtree-branch:2XS2367YHAXJFGLZHVAWLQD4ZY,H4FHT4B454P6UXFD7JCYQ5PWDY,MHTDO6TMUBRIA2XWG5LUDACK24',
        '2XS2367YHAXJFGLZHVAWLQD4ZY':
          'enr:-HW4QOFzoVLaFJnNhbgMoDXPnOvcdVuj7pDpqRvh6BRDO68aVi5ZcjB3vzQRZH2IcLBGHzo8uUN3snqmgTiE56CH3AMBgmlkgnY0iXNlY3AyNTZrMaECC2_24YYkYHEgdzxlSNKQEnHhuNAbNlMlWJxrJxbAFvA',
        H4FHT4B454P6UXFD7JCYQ5PWDY:
          'enr:-HW4QAggRauloj2SDLtIHN1XBkvhFZ1vtf1raYQp9TBW2RD5EEawDzbtSmlXUfnaHcvwOizhVYLtr7e6vw7NAf6mTuoCgmlkgnY0iXNlY3AyNTZrMaECjrXI8TLNXU0f8cthpAMxEshUyQlK-AM0PW2wfrnacNI',
        MHTDO6TMUBRIA2XWG5LUDACK24:
          'enr:-HW4QLAYqmrwllBEnzWWs7I5Ev2IAs7x_dZlbYdRdMUx5EyKHDXp7AV5CkuPGUPdvbv1_Ms1CPfhcGCvSElSosZmyoqAgmlkgnY0iXNlY3AyNTZrMaECriawHKWdDRk2xeZkrOXBQ0dfMFLHY4eENZwdufn1S1o',
      }).map(([label, text]) => [`${label}.a.test`.replace('@.', ''), text]),
    )
    const signed = 'enrtree://AKPYQIUQIL7PSIACI32J7FGZW56E5FKHEFCCOFHILBIMW3M6LWXS2@a.test'
    expect(toHex(parseTreeUrl(signed).publicKey)).toMatch(/^9f88229042fef920.*54a360de5c2b6$/)
    const result = await client.sync(signed, { followLinks: false })
    expect(result).toMatchObject({ trees: [{ seq: 1n, links: [link] }], errors: [] })
    expect(result.records).toHaveLength(3)
  })

  test('joins the strings of one record, and picks the root among others, over real DNS', async () => {
    const txt = tree()
    expect([...txt.values()].some((text) => txtStrings(text).length === 2)).toBe(true)
    const server = await serveTxt([['a.test', 'v=spf1 -all'], ...txt, ['a.test', 'other']])
    onTestFinished(server.close)
    const client = new DnsClient({ resolver: createTxtResolver([server.address]), timeout: 20_000 })
    expect(texts((await client.sync(url)).records)).toEqual(texts(records))
    await expect(client.sync(urlOf('b.test'))).rejects.toEqual(coded('ERR_DNS_LOOKUP'))
  })

  test('never joins separate records', async () => {
    const { zone, client } = setUp(handMade([records[0], records[1]]))
    const text = String(records[0])
    zone.set(nameOf(zone, text), [text.slice(0, 100), text.slice(100)])
    expect((await client.sync(url)).records).toEqual([records[1]])
  })

  test('reads - and _ at each unpadded length, under labels of only 12 bytes', async () => {
    const marked = records.filter((record) => /-.*_|_.*-/.test(String(record).slice(5)))
    const chosen = [0, 2, 3].map((rest) => marked.find((r) => String(r).length % 4 === rest)!)
    expect((await setUp(handMade(chosen, [], 12)).client.sync(url)).records).toEqual(chosen)
    await expect(setUp(handMade(chosen, [], 11)).client.sync(url)).rejects.toThrow('not a hash')
  })

  test('loses only the entries that are swapped, missing, forged or misplaced', async () => {
    const forged = String(records[3]).replace(/(?<=^.{20})./, (c) => (c === 'A' ? 'B' : 'A'))
    const leaves = [...records.slice(0, 3), forged, urlOf('b.test'), 'other']
    const { zone, client } = setUp(handMade(leaves, [records[4]]))
    zone.set(nameOf(zone, records[0]), String(records[9]))
    zone.delete(nameOf(zone, records[1]))
    const { records: found, errors } = await client.sync(url)
    expect(found).toEqual([records[2]])
    const problems = ['among the links', 'hash', 'ENOTFOUND', 'signature', 'among the rec', 'kind']
    expect(errors.map(({ message }) => message)).toEqual(
      problems.map((text) => expect.stringContaining(text)),
    )
  })

  test('refuses a root that is missing, altered, signed by another key or rolled back', async () => {
    const { zone, client } = setUp(tree({ seq: 5 }))
    await client.sync(url)
    const roots = {
      'no root': 'v=spf1 -all',
      malformed: 'enrtree-root:v1 e=',
      'not signed': zone.get('a.test').replace('seq=5', 'seq=6'),
      "URL's key": signTree({ domain: 'a.test', seq: 6, records }, key.with(0, 6)).txt.get(
        'a.test',
      ),
      'from 5 to 4': tree({ seq: 4 }).get('a.test'),
    }
    for (const [problem, root] of Object.entries(roots)) {
      zone.set('a.test', root)
      await expect(client.sync(url)).rejects.toThrow(problem)
    }
  })

  test('an empty tree is a success', async () => {
    const result = await setUp(tree({ records: [] })).client.sync(url)
    expect(result).toMatchObject({ records: [], errors: [] })
  })

  test('reads trees that link to each other once each, despite a dead link', async () => {
    const { client, queries } = setUp(
      tree({ records: records.slice(0, 20), links: [urlOf('b.test'), urlOf('dead.test')] }),
      tree({ domain: 'b.test', records: records.slice(10, 30), links: [url] }),
    )
    const result = await client.sync(url)
    expect(texts(result.records)).toEqual(texts(records.slice(0, 30)))
    expect([result.trees.length, result.errors]).toEqual([2, [coded('ERR_DNS_LOOKUP')]])
    expect(new Set(queries).size).toBe(queries.length)
  })

  test('an endless chain of links is cut', async () => {
    const chain = Array.from({ length: 70 }, (_, i) =>
      tree({ domain: `${i}.test`, records: [], links: [urlOf(`${i + 1}.test`)] }),
    )
    const { trees, errors } = await setUp(...chain).client.sync(urlOf('0.test'))
    expect([trees.length, errors]).toEqual([64, [coded('ERR_DNS_LIMIT')]])
  })

  test('a resolver that stops answering is given up early', async () => {
    const { zone, clock, client } = setUp(tree())
    for (const record of records) zone.set(nameOf(zone, record), () => new Promise(() => {}))
    const { errors } = await clock.run(client.sync(url), 20_000)
    expect([errors[0].cause, errors.at(-1)]).toEqual([coded('ERR_TIMEOUT'), coded('ERR_DNS_LIMIT')])
  })

  test('a second sync asks for the root alone, and an abort stops its timers', async () => {
    const { zone, clock, queries, client } = setUp(tree())
    await client.sync(url)
    queries.length = 0
    expect([(await client.sync(url)).records.length, queries]).toEqual([200, ['a.test']])
    const stop = new AbortController()
    zone.set('a.test', () => new Promise(() => stop.abort()))
    await expect(client.sync(url, { signal: stop.signal })).rejects.toEqual(coded('ERR_ABORTED'))
    expect(clock.pending).toBe(0)
  })
})

describe('the random walk', () => {
  test('fetches one path for its first node, and gives each node once in a pass', async () => {
    const { queries, client, take } = setUp(tree())
    const source = client.randomNodes(url)
    expect(queries).toEqual([])
    const first = await take(source, 1)
    expect(queries.length).toBeLessThanOrEqual(6)
    const pass = [...first, ...(await take(source, 199))]
    expect(texts(pass)).toEqual(texts(records))
    queries.length = 0
    expect(await take(source, 200)).not.toEqual(pass)
    expect(queries).toEqual([])
  })

  test('follows links in a circle, and drops a tree when its link is withdrawn', async () => {
    const { zone, clock, client, take } = setUp(
      tree({ records: [records[0]], links: [urlOf('b.test')] }),
      tree({ domain: 'b.test', records: [records[1]], links: [url] }),
    )
    const source = client.randomNodes([url])
    expect(texts(await take(source, 2))).toEqual(texts(records.slice(0, 2)))
    for (const entry of tree({ seq: 2, records: [records[2]] })) zone.set(...entry)
    await clock.advance(30 * 60_000)
    expect((await take(source, 5)).slice(2)).toEqual(Array(3).fill(records[2]))
  })

  test('backs off through an outage, and recovers', async () => {
    const { zone, clock, queries, client } = setUp()
    const errors = []
    const next = client.randomNodes(url, { onError: (error) => errors.push(error) }).next()
    await clock.advance(3_600_000)
    expect(queries.length).toBeLessThan(25)
    expect(errors).toEqual(queries.map(() => coded('ERR_DNS_LOOKUP')))
    for (const entry of tree({ records: [records[0]] })) zone.set(...entry)
    expect((await clock.run(next, 300_000)).value.record).toEqual(records[0])
  })

  test('passes over a missing child and records that it cannot use', async () => {
    const unusable = [{}, { ip6: '::1' }].map((ip) => signRecord({ seq: 1, ...ip }, key))
    const { zone, client, take } = setUp(handMade([records.slice(0, 3), [], unusable]))
    zone.delete(nameOf(zone, records[0]))
    const found = await take(client.randomNodes(url, { families: [4] }), 6)
    expect(new Set(texts(found))).toEqual(new Set(texts(records.slice(1, 3))))
  })

  test('idles on an empty tree until it is closed', async () => {
    const { clock, queries, client } = setUp(tree({ records: [] }))
    const source = client.randomNodes(url)
    const next = source.next()
    await clock.advance(600_000)
    await source.close()
    expect([(await next).done, queries.length, clock.pending]).toEqual([true, 2, 0])
  })
})

test("base32 matches RFC 4648's vectors", () => {
  for (const [size, text] of ['', 'MY', 'MZXQ', 'MZXW6', 'MZXW6YQ', 'MZXW6YTB'].entries()) {
    const bytes = new Uint8Array(Buffer.from('foobar'.slice(0, size)))
    expect([toBase32(bytes), fromBase32(text)]).toEqual([text, bytes])
  }
})

test('a tree keeps the newest record of a node, whatever the order', () => {
  const [older, newer] = [1, 2].map((seq) => signRecord({ seq }, key))
  const expected = tree({ records: [...records, newer] })
  expect(tree({ records: [newer, older, ...texts(records)] })).toEqual(expected)
})

test.each(['a.test', 'enrtree://a.test', url.replace('A', '1'), `${url}..`, `${url}:53`])(
  'refuses the URL %s',
  (bad) => expect(() => parseTreeUrl(bad)).toThrow(coded('ERR_INVALID_ENRTREE')),
)

test.each(['011170', '0050', '00'])('a record with the port bytes %s is not published', (hex) => {
  for (const name of ['tcp', 'udp6', 'quic']) {
    const odd = signRecord({ seq: 1, entries: { [name]: fromHex(hex) } }, key)
    expect(() => tree({ records: [records[0], odd] })).toThrow(coded('ERR_INVALID_ENR'))
  }
})
