import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { Transaction, verifyBlocks } from '../../src/block/index.js'
import { defineChain, forkIdAt } from '../../src/chains/index.js'
import { generatePrivateKey, keccak256 } from '../../src/crypto/index.js'
import { eth } from '../../src/eth/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { dial } from '../../src/rlpx/index.js'
import { snap } from '../../src/snap/index.js'
import { coded } from '../support/assertions.js'
import { addressOf, signTransaction } from '../support/blocks.js'
import { plainTrieRoot } from '../support/tries.js'
import { Geth, until } from './support/geth.js'
import { asGethJson } from './support/oracle.js'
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
async function newTransaction() {
  const key = keys.pop()!
  const nonce = await geth.call('eth_getTransactionCount', asGethJson(addressOf(key)), 'latest')
  const fees = [10n ** 9n, 10n ** 10n]
  const fields = [chain.chainId, BigInt(nonce), ...fees, 100_000, addressOf(key), 1, 0, []]
  return new Transaction(signTransaction(key, 2, fields))
}

const reachesPool = ({ hash }) =>
  until(() => geth.call('eth_getTransactionByHash', asGethJson(hash)))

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
      JSON.stringify(await geth.call('txpool_content')).includes(toHex(transaction.hash)),
    )
    const session = await open(eth({ ...options, head }))
    for await (const { type, data } of session.announcements()) {
      const at = data.hashes?.map(toHex).indexOf(toHex(transaction.hash)) ?? -1
      if (at === -1) continue
      expect([type, data.types[at]]).toEqual(['NewPooledTransactionHashes', 2])
      expect(data.sizes[at]).toBe(transaction.bytes.length)
      break
    }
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
