import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { Transaction, verifyBlocks } from '../../src/block/index.js'
import { defineChain, forkIdAt } from '../../src/chains/index.js'
import { generatePrivateKey, keccak256 } from '../../src/crypto/index.js'
import { eth, ethMessages } from '../../src/eth/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { encode, encoded } from '../../src/rlp/index.js'
import { dial } from '../../src/rlpx/index.js'
import { snap } from '../../src/snap/index.js'
import { coded, expectBytes } from '../support/assertions.js'
import { addressOf, join, signTransaction } from '../support/blocks.js'
import { Random } from '../support/random.js'
import { plainTrieRoot } from '../support/tries.js'
import { Geth, until } from './support/geth.js'
import { asGethJson, askGo } from './support/oracle.js'
import { readSuiteChain } from './support/suite-chain.js'

const { chain, blocks, head, json } = await readSuiteChain()
const keys = Object.values<any>(json('accounts.json')).map(({ key }) => fromHex(key))
const slow = { requestTimeout: 60_000 }
const unknown = new Uint8Array(32).fill(1)
let geth: Geth

beforeAll(async () => {
  geth = await Geth.withSuiteChain(['--snap.v2'])
})
afterAll(() => geth?.stop())

async function open(protocol, ...others) {
  const protocols = [protocol, ...others]
  const peer = await dial(geth.enode, { privateKey: generatePrivateKey(), protocols })
  onTestFinished(() => peer.close())
  return peer.use(protocol)
}

/** Asks again for the rest until every hash is answered. */
async function fetchAll(hashes, fetch) {
  const items: any[] = []
  while (items.length < hashes.length) {
    const more = await fetch(hashes.slice(items.length))
    expect(more.length).toBeGreaterThan(0)
    items.push(...more)
  }
  return items
}

/** A transfer from an account that no other test uses. */
async function newTransaction(type = 2, ...more) {
  const key = keys.pop()!
  const nonce = await geth.call('eth_getTransactionCount', asGethJson(addressOf(key)), 'latest')
  const fees = [10n ** 9n, 10n ** 10n]
  const fields = [chain.chainId, BigInt(nonce), ...fees, 100_000, addressOf(key), 1, 0, []]
  return new Transaction(signTransaction(key, type, [...fields, ...more]))
}

const reachesPool = ({ hash }) =>
  until(() => geth.call('eth_getTransactionByHash', asGethJson(hash)))

/** What geth announces about one transaction. */
async function announcementOf(session, { hash }) {
  for await (const { data } of session.announcements({ signal: AbortSignal.timeout(60_000) })) {
    const at = data.hashes?.map(toHex).indexOf(toHex(hash)) ?? -1
    if (at !== -1) return { type: data.types[at], size: data.sizes[at], cellMask: data.cellMask }
  }
  throw new Error('geth disconnected')
}

it('geth offers eth/69 to 72', async () => {
  const { peer, version } = await open(eth({ chain }))
  const offered = peer.hello.capabilities.filter(({ name }) => name === 'eth')
  expect([offered.map((each) => each.version), version]).toEqual([[69, 70, 71, 72], 72])
})

it('geth is refused, with both fork ids, if it has passed a fork that we do not know', async () => {
  const outdated = defineChain({ ...chain, forks: chain.forks.slice(0, -1) })
  const error = await open(eth({ chain: outdated })).catch((error) => error)
  expect(error).toEqual(coded('ERR_STATUS_REFUSED'))
  expect([error.field, error.theirs.forkId]).toEqual(['forkId', forkIdAt(chain, head)])
})

describe.each([69, 70, 71, 72] as const)('eth/%i with geth', (version) => {
  const options = { chain, versions: [version], ...slow }

  it('passes Status, and fetches headers, bodies and receipts whose roots verify', async () => {
    const session = await open(eth(options))
    const range = { earliestBlock: 0n, latestBlock: head.number, latestHash: head.hash }
    expect([session.version, session.blockRange]).toEqual([version, range])
    const all = await session.getBlockHeaders({ start: 0, limit: 1024 })
    expect(all.map(({ hash }) => hash)).toEqual([
      chain.genesisHash,
      ...blocks.map(({ header }) => header.hash),
    ])
    // The receipts of one block exceed a message, so only eth/70 and later can carry them.
    const large = BigInt(json('txinfo.json')['tx-largereceipt'])
    const headers = all.slice(1).filter(({ number }) => version >= 70 || number !== large)
    const hashes = headers.map(({ hash }) => hash)
    const [bodies, receipts] = await Promise.all([
      fetchAll(hashes, (rest) => session.getBlockBodies(rest)),
      fetchAll(hashes, (rest) => session.getReceipts(rest)),
    ])
    verifyBlocks(headers.map((header, i) => ({ header, body: bodies[i], receipts: receipts[i] })))
    const types = bodies.flatMap((body) => body.transactions.map(({ type }) => type))
    expect(new Set(types)).toEqual(new Set([0, 1, 2, 3, 4]))
    expect(receipts.some(({ raw }) => raw.length > 10 << 20)).toBe(version >= 70)
  })

  it('answers header queries of every shape, all in flight at once', async () => {
    const session = await open(eth(options))
    const last = Number(head.number)
    const queries = [
      [{ start: blocks[9].header.hash, limit: 3, skip: 2 }, [10, 13, 16]],
      [{ start: 4n, limit: 9, skip: 1, reverse: true }, [4, 2, 0]],
      [{ start: last - 1, limit: 5 }, [last - 1, last]],
      [{ start: last + 2, limit: 4, reverse: true }, [last, last - 1]],
      [{ start: 2n ** 64n - 1n, limit: 1 }, []],
      [{ start: unknown, limit: 1 }, []],
    ] as const
    const replies = await Promise.all(queries.map(([query]) => session.getBlockHeaders(query)))
    const numbers = replies.map((headers) => headers.map(({ number }) => Number(number)))
    expect(numbers).toEqual(queries.map(([, expected]) => expected))
  })

  it('takes into its pool a transaction that we send, and one that we announce', async () => {
    const [sent, announced] = [await newTransaction(), await newTransaction()]
    const getPooledTransactions = (hashes) =>
      hashes.map((hash) => (toHex(hash) === toHex(announced.hash) ? announced : undefined))
    const session = await open(eth({ ...options, head, handlers: { getPooledTransactions } }))
    session.announce('BlockRangeUpdate', session.blockRange)
    session.announce('Transactions', [sent])
    session.announce('NewPooledTransactionHashes', { transactions: [announced] })
    const found = [await reachesPool(sent), await reachesPool(announced)]
    expect(found.map(({ hash }) => hash)).toEqual(asGethJson([sent.hash, announced.hash]))
    expect(session.peer.end).toBeUndefined()
  })

  it('announces a transaction of its pool, which we fetch', async () => {
    const transaction = await newTransaction()
    await geth.call('eth_sendRawTransaction', asGethJson(transaction.bytes))
    await until(async () =>
      JSON.stringify((await geth.call('txpool_content')).pending).includes(toHex(transaction.hash)),
    )
    const session = await open(eth({ ...options, head }))
    const size = transaction.bytes.length
    expect(await announcementOf(session, transaction)).toMatchObject({ type: 2, size })
    const pooled = await session.getPooledTransactions([unknown, transaction.hash])
    expect(pooled.map(({ bytes }) => bytes)).toEqual([transaction.bytes])
  })

  if (version >= 71) {
    it('gives access lists that match their headers', async () => {
      const session = await open(eth(options))
      const [list, missing] = await session.getBlockAccessLists([head.hash, unknown])
      expect([keccak256(list), missing]).toEqual([head.blockAccessListHash, undefined])
    })
  }

  if (version >= 72) {
    it('has no cells of an unknown transaction', async () => {
      const cellMask = new Uint8Array(16).fill(3)
      const cells = await (await open(eth(options))).getCells({ hashes: [unknown], cellMask })
      expect(cells).toEqual({ transactions: [], cellMask })
    })
  }
})

async function newBlobTransaction(seed: string) {
  // Each 32 bytes of a blob must be a number below the order of its field.
  const blob = new Random(seed).bytes(131_072).map((byte, i) => (i % 32 === 0 ? 0 : byte))
  const [kzg] = await askGo('blob-sidecar', { blob })
  const bare = await newTransaction(3, 10n ** 10n, [fromHex(kzg.versionedHash)])
  const sidecar = [1, [blob], [fromHex(kzg.commitment)], kzg.proofs.map(fromHex)]
  const whole = new Transaction(join([3], encode([encoded(bare.bytes.subarray(1)), ...sidecar])))
  return { kzg, bare, whole }
}

it('a blob that is announced on eth/72 with the default mask is fetched as cells', async () => {
  const { kzg, whole } = await newBlobTransaction('cells')
  const handlers = {
    getPooledTransactions: () => [whole],
    getCells: ({ cellMask }) => [
      kzg.cells.filter((_, i) => (cellMask[i >> 3] >> (i & 7)) & 1).map(fromHex),
    ],
  }
  const sender = await open(eth({ chain, head, handlers, versions: [72] }))
  sender.announce('NewPooledTransactionHashes', { transactions: [whole] })
  expect((await reachesPool(whole)).hash).toBe(asGethJson(whole.hash))
})

it('a blob goes into the pool whole on eth/71, and comes back as cells on eth/72', async () => {
  const { kzg, bare, whole } = await newBlobTransaction('blob')
  const handlers = { getPooledTransactions: () => [whole] }
  const sender = await open(eth({ chain, head, handlers, versions: [71] }))
  const session = await open(eth({ chain, head, versions: [72], ...slow }))
  // Once it answers, geth counts us among the peers to tell.
  await session.getBlockBodies([])
  sender.announce('NewPooledTransactionHashes', { transactions: [whole] })

  const announced = await announcementOf(session, bare)
  const [pooled] = await session.getPooledTransactions([bare.hash])
  expect(toHex(pooled.bytes)).toBe(toHex(whole.withoutBlobs().bytes))
  expect(announced).toMatchObject({ type: 3, size: pooled.bytes.length })
  expect(announced.cellMask).toEqual(new Uint8Array(16).fill(0xff))

  const query = { hashes: [bare.hash], cellMask: fromHex('05000000000000000000000000000080') }
  const { transactions } = await session.getCells(query)
  const cells = [0, 2, 127].map((index) => kzg.cells[index])
  expect(asGethJson(transactions)).toEqual([{ hash: asGethJson(bare.hash), cells }])
  const { Cells } = ethMessages[72]
  const payload = await session.requestRaw('GetCells', query)
  expectBytes(Cells.encode(Cells.decode(payload)), payload)
})

describe.each([
  [1, 69],
  [2, 72],
] as const)('snap/%i beside eth/%i with geth', (version, ethVersion) => {
  const openSnap = () =>
    open(snap({ versions: [version], ...slow }), eth({ chain, versions: [ethVersion] }))
  const root = head.stateRoot

  it('fetches, range by range, accounts, storage and code that add up to the roots', async () => {
    const session = await openSnap()
    const accounts: any[] = []
    for (let origin: Uint8Array | undefined; ; ) {
      const range = await session.getAccountRange({ root, origin, responseBytes: 2000 })
      expect(keccak256(range.proof[0])).toEqual(root)
      const fresh = range.accounts.slice(origin ? 1 : 0)
      if (fresh.length === 0) break
      accounts.push(...fresh)
      origin = fresh.at(-1).hash
    }
    expect(plainTrieRoot(accounts.map((account) => [account.hash, account.full()]))).toEqual(root)

    const stores = accounts.filter(({ storageRoot }) => !toHex(storageRoot).startsWith('56e81f17'))
    const query = { root, accounts: stores.map(({ hash }) => hash), responseBytes: 2 << 20 }
    const { slots } = await session.getStorageRanges(query)
    const roots = slots.map((list) => plainTrieRoot(list.map(({ hash, value }) => [hash, value])))
    expect(roots).toEqual(stores.map(({ storageRoot }) => storageRoot))

    const hashes = stores.map(({ codeHash }) => codeHash)
    const [none, ...codes] = await session.getByteCodes({ hashes: [unknown, ...hashes] })
    expect([none, codes.map(keccak256)]).toEqual([undefined, hashes])
    expect(stores.length).toBeGreaterThan(1)
  })

  it('gets an empty reply for an unknown root, and the one account past an empty range', async () => {
    const session = await openSnap()
    expect(await session.getAccountRange({ root: unknown })).toEqual({ accounts: [], proof: [] })
    const range = await session.getAccountRange({ root, origin: unknown, limit: unknown })
    expect(range.accounts).toHaveLength(1)
  })

  if (version === 1) {
    it('fetches trie nodes', async () => {
      const nodes = await (await openSnap()).getTrieNodes({ root, paths: [[Uint8Array.of(0)]] })
      expect(nodes.map(keccak256)).toEqual([root])
    })
  }

  if (version === 2) {
    it('fetches access lists', async () => {
      const lists = await (await openSnap()).getBlockAccessLists({ hashes: [unknown, head.hash] })
      expect([lists[0], keccak256(lists[1])]).toEqual([undefined, head.blockAccessListHash])
    })
  }
})
