import * as theirs from '@chainsafe/discv5'
import { ENR } from '@chainsafe/enr'
import { expect, onTestFinished, test } from 'vitest'
import * as adapter from '../../src/compat/chainsafe/index.js'
import { generatePrivateKey } from '../../src/crypto/index.js'
import { createDiscv5, maxTalkRequestSize } from '../../src/discv5/index.js'
import { nodeFromRecord, parseRecord, signRecord } from '../../src/enr/index.js'
import { toHex } from '../../src/io/index.js'
import { logDistance } from '../../src/kademlia/index.js'
import { Nodes } from '../compat/chainsafe/nodes.js'
import { bytes, text } from '../discv5/support.js'
import { startListen } from '../support/listening.js'
import { Child, goProgram, run } from '../support/processes.js'

// Each kind of node answers the protocol "echo" with its name, a colon and the request.

async function startOurs(bootnodes = [], options = {}) {
  const common = { privateKey: generatePrivateKey(), host: '127.0.0.1', timeout: 3000 }
  const discv5 = await createDiscv5({ ...common, bootnodes, ...options })
  onTestFinished(() => discv5.close())
  discv5.handleTalk('echo', (payload) => bytes(`ours:${text(payload)}`))
  return {
    kind: 'ours',
    discv5,
    enr: String(discv5.local.record),
    explore: async () => discv5.table.contacts().map(({ id }) => toHex(id)),
    talk: async (enr, words) => text(await discv5.talk(enr, 'echo', bytes(words))),
  }
}

async function startGeth(bootnodes = []) {
  const child = new Child(goProgram('discv5-node'), bootnodes)
  onTestFinished(async () => void (await child.stop()))
  const ask = (command) => {
    child.writeLine(JSON.stringify(command))
    return child.readJson<any>()
  }
  return {
    kind: 'geth',
    ask,
    enr: await child.readLine(),
    explore: () => ask({ Do: 'explore' }),
    talk: (enr, words) => ask({ Do: 'talk', Node: enr, Text: words }),
  }
}

async function startChainsafe(bootnodes = [], api: any = theirs) {
  const kind = api === theirs ? 'chainsafe' : 'adapter'
  const nodes = new Nodes(api)
  onTestFinished(() => nodes.stop())
  const node = await nodes.start({ config: { requestTimeout: 2000, lookupRequestLimit: 10 } })
  for (const enr of bootnodes) node.addEnr(enr)
  node.on('talkReqReceived', (from, _, { id, request }) =>
    node.sendTalkResp(from, id, bytes(`${kind}:${text(request)}`)),
  )
  async function explore() {
    // Its lookup never ends if the table is empty.
    if (node.kadValues().length > 0) await node.findRandomNode()
    return node.kadValues().map(({ nodeId }) => nodeId)
  }
  const talk = async (enr, words) =>
    text(await node.sendTalkReq(ENR.decodeTxt(enr), bytes(words), 'echo'))
  return { kind, node, enr: node.enr.encodeTxt(), explore, talk }
}

const startAdapter = (bootnodes) => startChainsafe(bootnodes, adapter)

test("geth's discv5 and discv4 suites pass in full against one port of `ethwire listen`", async () => {
  const { enr } = await startListen()
  for (const [count, ...args] of [
    [10, 'discv5', 'test', '--tap', enr],
    [15, 'discv4', 'test', '--tap', '--remote', enr],
  ] as [number, ...string[]][]) {
    const { status, stdout, stderr } = await run(goProgram('devp2p'), args)
    expect(status, stdout + stderr).toBe(0)
    expect(stdout).not.toMatch(/^not ok/m)
    expect(stdout.match(/^ok /gm)!.length).toBeGreaterThanOrEqual(count)
  }
})

test.each<any>([
  ['ours', startOurs],
  ["geth's", startGeth],
  ["@chainsafe/discv5's", startChainsafe],
])(
  'a mixed network finds all its members through a bootnode of %s, and all talk',
  async (_, start) => {
    const members = [await start()]
    for (const join of [startOurs, startGeth, startChainsafe, startAdapter, startOurs, startGeth]) {
      members.push(await join([members[0].enr]))
    }
    const ids = members.map(({ enr }) => toHex(parseRecord(enr).id))
    async function strangers() {
      const known = await Promise.all(members.map((member) => member.explore()))
      return known.map((own, i) => ids.flatMap((id, j) => (i === j || own.includes(id) ? [] : j)))
    }
    await expect.poll(strangers, { timeout: 60_000, interval: 250 }).toEqual(members.map(() => []))
    for (const from of members) {
      for (const to of members.filter((other) => other !== from)) {
        expect(await from.talk(to.enr, from.kind)).toBe(`${to.kind}:${from.kind}`)
      }
    }
  },
)

test.each<any>([
  ['geth', startGeth],
  ['chainsafe', startChainsafe],
])('%s takes a full-size first request, and many at once', async (kind, start) => {
  const [ours, other] = [await startOurs([], { maintain: false }), await start()]
  const full = new Uint8Array(maxTalkRequestSize('full'))
  if (kind === 'chainsafe') {
    other.node.removeAllListeners('talkReqReceived')
    other.node.on('talkReqReceived', (from, _, { id, request }) => {
      other.node.sendTalkResp(
        from,
        id,
        bytes(request.length > 99 ? '' : `${kind}:${text(request)}`),
      )
    })
  }
  expect(await ours.discv5.talk(other.enr, 'full', full)).toEqual(new Uint8Array())
  const words = Array.from({ length: 50 }, (_, i) => String(i))
  const fresh = await startOurs([], { maintain: false })
  const answers = await Promise.all(words.map((word) => fresh.talk(other.enr, word)))
  expect(answers).toEqual(words.map((word) => `${kind}:${word}`))
  expect(fresh.discv5.stats().handshakes).toBe(1)
})

test.each<any>([
  ['geth', startGeth],
  ['chainsafe', startChainsafe],
])('%s and we get back in touch after our restart', async (kind, start) => {
  const identity = { privateKey: generatePrivateKey(), maintain: false }
  const [first, other] = [await startOurs([], identity), await start()]
  expect(await other.talk(first.enr, 'one')).toBe('ours:one')
  // @chainsafe/discv5 pings a new session, and drops all its requests if that one is lost.
  expect(await other.talk(first.enr, 'settled')).toBe('ours:settled')
  const port = first.discv5.local.node.udpPort
  await first.discv5.close()
  const second = await startOurs([], { ...identity, port })
  expect(await other.talk(second.enr, 'two')).toBe('ours:two')
  expect(await second.talk(other.enr, 'three')).toBe(`${kind}:three`)
})

test('geth and @chainsafe/discv5 read an answer of several messages', async () => {
  const { discv5, enr } = await startOurs([], { maintain: false })
  const records = []
  while (records.length < 15) {
    const content = { seq: 1, ip: '127.0.0.1', udp: 2000, entries: { z: new Uint8Array(161) } }
    const record = signRecord(content, generatePrivateKey())
    if (logDistance(record.id, discv5.local.record.id) !== 255) continue
    discv5.table.add(nodeFromRecord(record), { verified: true })
    records.push(String(record))
  }
  const [geth, { node }] = [await startGeth(), await startChainsafe()]
  const byGeth = await geth.ask({ Do: 'findnode', Node: enr, Distances: [255] })
  const byChainsafe = (await node.sendFindNode(ENR.decodeTxt(enr), [255])).map((one) =>
    one.encodeTxt(),
  )
  // Each of them may have joined that bucket, and geth reads five messages at most.
  expect(records.filter((record) => byGeth.includes(record)).length).toBeGreaterThanOrEqual(14)
  expect(records.filter((record) => byChainsafe.includes(record)).length).toBeGreaterThanOrEqual(14)
})
