import { readFileSync } from 'node:fs'
import { Common, Mainnet } from '@ethereumjs/common'
import { EthMessageCodes as Code, ETH, RLPx } from '@ethereumjs/devp2p'
import { RLP } from '@ethereumjs/rlp'
import { describe, expect, it, onTestFinished } from 'vitest'
import { exportEra, fetchBlocks, serveArchive } from '../../src/archive/index.js'
import { mainnet } from '../../src/chains/index.js'
import { generatePrivateKey } from '../../src/crypto/index.js'
import { parseEnode } from '../../src/enr/index.js'
import { eth } from '../../src/eth/index.js'
import { toHex } from '../../src/io/hex.js'
import { dial } from '../../src/rlpx/index.js'
import { makeEras } from '../archive/beacon.js'
import {
  MAINNET_FILE,
  MAINNET_ROOT,
  makeChain,
  opened,
  verified,
  written,
} from '../archive/support.js'
import { temporaryFolder } from '../support/assertions.js'
import { hasChainData } from '../support/chain-data.js'
import { collect, testListener } from '../support/connected.js'
import * as theirs from './e2store/index.js'

describe('@ethereumjs/e2store reads', () => {
  it.skipIf(!hasChainData)('our Era1, and finds its accumulator right', async () => {
    const blocks = await collect((await opened(MAINNET_FILE)).blocks({ count: 50 }))
    const { bytes } = await written(blocks, 'era1')
    const tuples = await collect(await theirs.readERA1(bytes))
    expect(tuples.length).toBe(50)
    for (const [i, tuple] of tuples.entries()) {
      const parsed = await theirs.parseBlockTuple(tuple)
      const block = theirs.blockFromTuple(parsed)
      expect(block.hash()).toEqual(blocks[i].header.hash)
      expect(block.uncleHeaders.length).toBe(blocks[i].body.uncles.length)
      expect(parsed.totalDifficulty.data).toBe(blocks[i].totalDifficulty)
    }
    expect(await theirs.validateERA1(bytes)).toBe(true)
  })

  it('our E2HS, once its offsets are counted from the index as the specification says', async () => {
    const blocks = makeChain(8192, { busyEvery: 1000 })
    const { bytes } = await written(blocks, 'e2hs')
    const { data, count, recordStart } = theirs.getBlockIndex(bytes)
    const { offsets } = theirs.readBlockIndex(data, count)
    const archive = await opened(bytes)
    for (const i of [0, 1, 1000, 8191]) {
      const entries = theirs.readE2HSTupleAtOffset(bytes, recordStart + offsets[i])
      const tuple: any = await theirs.decompressE2HSTuple(entries)
      for (const part in tuple) tuple[part] = new Uint8Array(tuple[part])
      expect(theirs.parseEH2SBlockTuple(tuple)).toEqual({
        headerWithProof: {
          header: blocks[i].header.raw,
          proof: (await archive.getBlock(i)).proof.ssz,
        },
        body: RLP.decode(blocks[i].body.raw),
        receipts: RLP.decode(blocks[i].receipts.withBlooms()),
      })
    }
    // Left to itself it counts them from the start of the file.
    await expect(theirs.readE2HSTupleAtIndex(bytes, 0)).rejects.toThrow()
  })

  it('our Era', async () => {
    const [{ blocks, state }] = makeEras([1, 2, 8191])
    const { path } = await exportEra(blocks, { folder: temporaryFolder(), network: 'test', state })
    const bytes = new Uint8Array(readFileSync(path))
    const slots = (await collect(theirs.readBlocksFromEra(bytes))).map(
      ({ message }) => message.slot,
    )
    expect(slots).toEqual([1n, 2n, 8191n])
    expect((await theirs.readBeaconState(bytes)).slot).toBe(8192n)
  })
})

describe('what @ethereumjs/e2store writes', () => {
  const blocks = makeChain(5)
  const parts = blocks.map(({ header, body, receipts, totalDifficulty }) => ({
    header: header.raw,
    body: body.raw,
    receipts: receipts.withBlooms(),
    totalDifficulty,
  }))
  const partsOf = ({ header, body, receipts }) => ({
    header: header.raw,
    body: body.raw,
    receipts: receipts.raw,
  })

  it('as Era1 is read despite its index, which verify refuses and a rewrite puts right', async () => {
    const records = blocks.map(({ header, totalDifficulty }) => ({
      blockHash: header.hash,
      totalDifficulty,
    }))
    const archive = await opened(await theirs.formatEra1(parts, records, 0))
    expect(parts).toMatchObject((await collect(archive)).map(partsOf))
    await expect(archive.verify()).rejects.toThrow(/off by 32 bytes/)
    const report = await verified((await written(archive, 'era1')).path)
    expect(report.accumulator).toEqual(theirs.EpochAccumulator.merkleRoot(records))
  })

  it('as E2HS is read despite its index', async () => {
    const proof = new Uint8Array(480).fill(3)
    const tuples = parts.map(({ header, ...rest }) => ({
      ...rest,
      headerWithProof: theirs.sszHeaderWithProof.encode({ header, proof }),
    }))
    const read = await collect(await opened(await theirs.formatE2HS(tuples, 0)))
    expect(parts).toMatchObject(read.map(partsOf))
    expect(read[4].proof).toEqual({ type: 'historicalHashes', ssz: proof })
  })
})

it.skipIf(!hasChainData)('one server gives the mainnet file to us and to ethereumjs', async () => {
  const archive = await opened(MAINNET_FILE)
  const service = await serveArchive(archive)
  const { enode } = await testListener({ protocols: [eth({ chain: mainnet, ...service })] })

  const protocol = eth({ chain: mainnet })
  const peer = await dial(enode, { privateKey: generatePrivateKey(), protocols: [protocol] })
  const { files } = await written(fetchBlocks(peer.use(protocol), { from: 0, count: 8192 }), 'era1')
  expect(toHex(files[0].accumulator!)).toBe(MAINNET_ROOT)
  await peer.close()

  const rlpx = new RLPx(generatePrivateKey(), {
    capabilities: [ETH.eth68],
    common: new Common({ chain: Mainnet, hardfork: 'chainstart' }),
    listenPort: null,
  })
  onTestFinished(() => rlpx.destroy())
  const reply = new Promise<any>((resolve) => {
    rlpx.events.once('peer:added', (added) => {
      const [session] = added.getProtocols() as any[]
      const { genesisHash } = mainnet
      session.events.once('status', () =>
        session.sendMessage(Code.GET_BLOCK_HEADERS, [7, [8000, 64, 0, 0]]),
      )
      session.events.on(
        'message',
        (code, [, headers]) => code === Code.BLOCK_HEADERS && resolve(headers),
      )
      session.sendStatus({ td: Uint8Array.of(1), bestHash: genesisHash, genesisHash })
    })
  })
  const { publicKey, host, tcpPort } = parseEnode(enode)
  await rlpx.connect({ id: publicKey, address: host, tcpPort })
  const expected = await collect(archive.headers({ from: 8000, count: 64 }))
  expect(await reply).toEqual(expected.map(({ raw }) => RLP.decode(raw)))
})
