import { once } from 'node:events'
import { Common, Hardfork, Mainnet } from '@ethereumjs/common'
import { EthMessageCodes as Code, ETH, RLPx } from '@ethereumjs/devp2p'
import { RLP } from '@ethereumjs/rlp'
import { describe, expect, it, onTestFinished } from 'vitest'
import { BlockBody, BlockHeader, BlockReceipts } from '../../src/block/index.js'
import { mainnet } from '../../src/chains/index.js'
import { generatePrivateKey, keccak256 } from '../../src/crypto/index.js'
import { parseEnode } from '../../src/enr/index.js'
import { eth } from '../../src/eth/index.js'
import { encode } from '../../src/rlp/index.js'
import { asItem, headerFields, randomTransaction, receiptWithLog } from '../support/blocks.js'
import { testListener } from '../support/connected.js'
import { Random } from '../support/random.js'

const random = new Random('ethereumjs')
const transactions = [0, 1, 2].map((type) => randomTransaction(random, type))
const hashes = transactions.map(keccak256)
const header = new BlockHeader(encode(headerFields(9)))
const body = new BlockBody(encode([transactions.map(asItem), []]))
const receipts = new BlockReceipts(
  encode([0, 1, 2].map((type) => receiptWithLog(random, type, 40))),
)
const node = random.bytes(70)

/** A value as ethereumjs hands it to its listeners. */
const decoded = (value) => RLP.decode(encode(value))
const pooled = decoded(transactions.map(asItem))

/** ethereumjs, at London, dials us while we are at mainnet's genesis block. */
async function connect(version: 66 | 67 | 68) {
  const handlers = {
    getBlockHeaders: ({ start, skip, reverse }) =>
      start === 9n && skip === 2n && reverse ? [header] : [],
    getBlockBodies: () => [body],
    getReceipts: () => [receipts],
    getPooledTransactions: () => transactions,
    getNodeData: () => [node],
  }
  const protocol = eth({ chain: mainnet, handlers })
  const listener = await testListener({ protocols: [protocol] })
  const rlpx = new RLPx(generatePrivateKey(), {
    capabilities: [ETH[`eth${version}`]],
    common: new Common({ chain: Mainnet, hardfork: Hardfork.London }),
    listenPort: null,
  })
  onTestFinished(() => rlpx.destroy())
  const accepted = new Promise<any>((resolve) => {
    rlpx.events.once('peer:added', (peer) => {
      const [theirs] = peer.getProtocols()
      theirs.events.once('status', (status) => resolve({ theirs, status }))
      const { genesisHash } = mainnet
      theirs.sendStatus({ td: Uint8Array.of(1, 0), bestHash: header.hash, genesisHash })
    })
  })
  const arrival = once(listener, 'peer')
  const { publicKey, host, tcpPort } = parseEnode(listener.enode)
  await rlpx.connect({ id: publicKey, address: host, tcpPort })
  const [{ theirs, status }, [peer]] = await Promise.all([accepted, arrival])
  const next = () =>
    new Promise<any>((resolve) => theirs.events.once('message', (...message) => resolve(message)))
  return { ours: peer.use(protocol), theirs, status, next }
}

describe.each([66, 67, 68] as const)('eth/%i with ethereumjs', (version) => {
  const query = { start: 9, limit: 1, skip: 2, reverse: true }
  const exchanges = [
    ['getBlockHeaders', query, Code.GET_BLOCK_HEADERS, [9, 1, 2, 1], decoded([header])],
    ['getBlockBodies', [header.hash], Code.GET_BLOCK_BODIES, [header.hash], decoded([body])],
    [
      'getReceipts',
      [header.hash],
      Code.GET_RECEIPTS,
      [header.hash],
      [RLP.decode(receipts.withBlooms())],
    ],
    ['getPooledTransactions', hashes, Code.GET_POOLED_TRANSACTIONS, hashes, pooled],
    ...(version === 66
      ? [['getNodeData', [hashes[0]], Code.GET_NODE_DATA, [hashes[0]], [node]]]
      : []),
  ] as [method: string, argument: any, code: number, onTheWire: any, reply: any][]

  it('each side accepts the Status of the other', async () => {
    const { ours, status } = await connect(version)
    expect(ours.status).toMatchObject({ version, totalDifficulty: 256n, latestHash: header.hash })
    expect(status).toMatchObject({ td: decoded(2n ** 34n), bestHash: mainnet.genesisHash })
  })

  it('each side answers the requests of the other', async () => {
    const { ours, theirs, next } = await connect(version)
    for (const [method, argument, code, onTheWire, reply] of exchanges) {
      const answer = ours[method](argument)
      const [asked, [id, request]] = await next()
      expect([asked, request]).toEqual([code, decoded(onTheWire)])
      theirs.sendMessage(code + 1, [id, reply])
      expect(decoded(await answer)).toEqual(reply)

      theirs.sendMessage(code, [77, onTheWire])
      expect(await next()).toEqual([code + 1, [decoded(77), reply]])
    }
  })

  it('each side reads the announcements of the other', async () => {
    const { ours, theirs, next } = await connect(version)
    const sizes = transactions.map(({ length }) => length)
    const announcedHashes = version < 68 ? hashes : [Uint8Array.of(0, 1, 2), sizes, hashes]
    const block = { header, body, totalDifficulty: 5n }
    const announcements = [
      ['NewBlockHashes', [header], Code.NEW_BLOCK_HASHES, [[header.hash, 9]]],
      ['Transactions', transactions, Code.TX, pooled],
      ['NewBlock', block, Code.NEW_BLOCK, [[header, pooled, []], 5]],
      [
        'NewPooledTransactionHashes',
        { transactions },
        Code.NEW_POOLED_TRANSACTION_HASHES,
        announcedHashes,
      ],
    ] as const
    const received = ours.announcements()
    for (const [type, value, code, onTheWire] of announcements) {
      ours.announce(type, value)
      expect(await next()).toEqual([code, decoded(onTheWire)])
      theirs.sendMessage(code, decoded(onTheWire))
      const { value: echo } = await received.next()
      ours.announce(echo.type, echo.data)
      expect(await next()).toEqual([code, decoded(onTheWire)])
    }
  })
})
