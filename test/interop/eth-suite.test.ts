// geth's own conformance tests, run against a server of ours.
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { generatePrivateKey, keccak256 } from '../../src/crypto/index.js'
import { eth, lookUpHeaders } from '../../src/eth/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { encode } from '../../src/rlp/index.js'
import { dial, listen } from '../../src/rlpx/index.js'
import { Account, snap } from '../../src/snap/index.js'
import { goProgram, run } from '../support/processes.js'
import { rangeSource } from '../support/tries.js'
import { Geth } from './support/geth.js'
import { readSuiteChain } from './support/suite-chain.js'

const { folder, chain, blocks, head, json } = await readSuiteChain()
let listener

const accountSource = (accounts) => rangeSource<Account>(accounts, (account) => account.full())

/** The suite's folder lacks the genesis header, receipts, access lists and old states: geth has them. */
async function fetchTheRest() {
  const geth = await Geth.withSuiteChain()
  try {
    const options = { chain, requestTimeout: 60_000 }
    const protocols = [eth(options), snap(options)] as const
    const peer = await dial(geth.enode, { privateKey: generatePrivateKey(), protocols })
    const session = peer.use(protocols[0])
    const [genesis] = await session.getBlockHeaders({ start: 0, limit: 1 })
    const [genesisBody] = await session.getBlockBodies([genesis.hash])
    const history = [{ header: genesis, body: genesisBody }, ...blocks].map(async (block) => {
      const [receipts] = await session.getReceipts([block.header.hash])
      const [accessList] = await session.getBlockAccessLists([block.header.hash])
      return { ...block, receipts, accessList }
    })
    const oldStates = [1, 127].map(async (age) => {
      const root = blocks.at(-1 - age)!.header.stateRoot
      return accountSource((await peer.use(protocols[1]).getAccountRange({ root })).accounts)
    })
    return await Promise.all([Promise.all(history), Promise.all(oldStates)])
  } finally {
    await geth.stop()
  }
}

function readState() {
  const codes = new Map([[toHex(keccak256(fromHex(''))), fromHex('')]])
  const storage = new Map()
  const accounts = Object.values<any>(json('headstate.json').accounts).map((account) => {
    const { key, nonce, balance, root, codeHash, code = '' } = account
    const slots = Object.entries<string>(account.storage ?? {}).map(([slot, value]) => ({
      hash: keccak256(fromHex(slot)),
      value: encode(BigInt(`0x${value}`)),
    }))
    storage.set(
      key.slice(2),
      rangeSource(slots, ({ value }) => value),
    )
    codes.set(codeHash.slice(2), fromHex(code))
    return new Account(
      fromHex(key),
      encode([nonce, BigInt(balance), fromHex(root), fromHex(codeHash)]),
    )
  })
  return { accounts: accountSource(accounts), storage, codes }
}

/** Undoes the hex-prefix encoding of a path. */
function nibblesOf(path: Uint8Array) {
  return toHex(path).slice(path[0] & 0x10 ? 1 : 2)
}

beforeAll(async () => {
  const [history, oldStates] = await fetchTheRest()
  const byHash = new Map(history.map((entry) => [toHex(entry.header.hash), entry]))
  const each = (part: string) => (hashes) => hashes.map((hash) => byHash.get(toHex(hash))?.[part])
  const headers = {
    byNumber: (number) => history[Number(number)]?.header,
    byHash: (hash) => byHash.get(toHex(hash))?.header,
  }
  const ethHandlers = {
    getBlockHeaders: (query) => lookUpHeaders(headers, query),
    getBlockBodies: each('body'),
    getReceipts: each('receipts'),
    getBlockAccessLists: each('accessList'),
  }

  const { accounts, storage, codes } = readState()
  const states = new Map([accounts, ...oldStates].map((state) => [toHex(state.trie.root), state]))
  const isHead = (root) => toHex(root) === toHex(head.stateRoot)
  function* getTrieNodes({ root, paths: sets }) {
    for (const [first, ...paths] of sets) {
      const source = paths.length === 0 ? states.get(toHex(root)) : storage.get(toHex(first))
      if (source === undefined) return
      for (const path of paths.length === 0 ? [first] : paths) {
        yield source.trie.nodes.get(nibblesOf(path))
      }
    }
  }
  const snapHandlers = {
    getAccountRange: (root) => states.get(toHex(root)),
    getStorageRanges: ({ root, account }) =>
      isHead(root) ? storage.get(toHex(account)) : undefined,
    getByteCodes: (hashes) => hashes.map((hash) => codes.get(toHex(hash))),
    getTrieNodes,
    getBlockAccessLists: each('accessList'),
  }
  const protocols = [eth({ chain, head, handlers: ethHandlers }), snap({ handlers: snapHandlers })]
  listener = await listen({ privateKey: generatePrivateKey(), host: '127.0.0.1', protocols })
})
afterAll(() => listener?.close())

async function expectToPass(suite: string, name: string) {
  // The engine flags are required, but these cases never use them.
  const engine = ['--engineapi=http://127.0.0.1:1', `--jwtsecret=${'00'.repeat(32)}`]
  const args = ['rlpx', suite, `--chain=${folder}`, `--node=${listener.enode}`, ...engine]
  const { status, stdout, stderr } = await run(goProgram('devp2p'), [...args, `--run=^${name}$`])
  expect(stdout, stderr).toContain('1/1 tests passed')
  expect(status).toBe(0)
}

// The suite waits only two seconds for each reply, which a loaded machine can exceed.
describe('devp2p rlpx', { retry: 2 }, () => {
  // Its other cases send transactions, and drive the node through the engine API.
  it.each([
    'Status',
    'MaliciousHandshake',
    'BlockRangeUpdateExpired',
    'BlockRangeUpdateFuture',
    'BlockRangeUpdateInvalid',
    'GetBlockHeaders',
    'GetNonexistentBlockHeaders',
    'SimultaneousRequests',
    'SameRequestID',
    'ZeroRequestID',
    'GetBlockAccessLists',
    'GetBlockBodies',
    'GetReceipts',
    'GetLargeReceipts',
  ])('eth-test passes %s', (name) => expectToPass('eth-test', name))

  it.each(['Status', 'AccountRange', 'GetByteCodes', 'GetTrieNodes', 'GetStorageRanges'])(
    'snap-test passes %s',
    (name) => expectToPass('snap-test', name),
  )

  it.each(['Status', 'GetBlockAccessLists', 'TrieNodesRemoved'])('snap2-test passes %s', (name) =>
    expectToPass('snap2-test', name),
  )
})
