import { createCustomCommon, Mainnet } from '@ethereumjs/common'
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest'
import { keccak256 } from '../../src/crypto/index.js'
import { parseEnode } from '../../src/enr/index.js'
import { DPT, ETH, EthMessageCodes, genPrivateKey, RLPx, SNAP } from '../../src/index.js'
import { encode } from '../../src/rlp/index.js'
import { Journal } from '../compat/ethereumjs/support.js'
import { Child, goProgram } from '../support/processes.js'
import { Geth } from './support/geth.js'
import { readSuiteChain } from './support/suite-chain.js'

const { chain, blocks, head } = await readSuiteChain()
let geth: Geth

beforeAll(async () => {
  geth = await Geth.withSuiteChain()
})
afterAll(() => geth?.stop())

/** The chain has forks that this `Common` cannot read from a genesis file, so they are listed. */
function commonOfChain() {
  const forks = chain.forks.map(({ name, block, time }) => ({
    name,
    block: block === undefined ? null : Number(block),
    timestamp: time?.toString(),
  }))
  const hardforks = [{ name: 'chainstart', block: 0 }, ...forks]
  const params = { chainId: Number(chain.networkId), hardforks }
  const common = createCustomCommon(params, Mainnet, { hardfork: 'chainstart' })
  common.setForkHashes(chain.genesisHash)
  return common
}

/** Dials geth as a program for @ethereumjs/devp2p would, and exchanges Status. */
async function open(capabilities) {
  const { genesisHash } = chain
  const common = commonOfChain()
  const rlpx = new RLPx(genPrivateKey(), { common, capabilities })
  onTestFinished(() => rlpx.destroy())
  const journal = new Journal()
  const protocols = new Promise<any[]>((resolve, reject) => {
    rlpx.events.on('peer:error', (_peer, error) => reject(error))
    rlpx.events.on('peer:removed', (_peer, reason) => reject(new Error(`reason ${reason}`)))
    rlpx.events.on('peer:added', (peer) => {
      const eth = peer.getProtocols()[0] as ETH
      journal.record(eth.events, 'status')
      eth.events.on('message', (code, payload) => journal.note(eth.getMsgPrefix(code), payload))
      eth.events.on('status', () => resolve(peer.getProtocols()))
      eth.sendStatus({ td: new Uint8Array(0), bestHash: genesisHash, genesisHash })
    })
  })
  const { publicKey: id, host: address, tcpPort } = parseEnode(geth.enode)
  await rlpx.connect({ id, address, tcpPort })
  return { protocols: await protocols, journal }
}

it.each([69, 70, 71, 72])(
  'ETH.eth%i fetches headers from geth, with snap beside it',
  async (version) => {
    const capabilities = [ETH.eth68, ETH[`eth${version}`], SNAP.snap]
    const { protocols, journal } = await open(capabilities)
    const [eth, snap] = protocols
    expect([eth.getVersion(), journal.all('status')[0][0].bestHash]).toEqual([version, head.hash])

    eth.sendMessage(EthMessageCodes.GET_BLOCK_HEADERS, [7, [1, 64, 0, 0]])
    const [[requestId, headers]] = await journal.until('BLOCK_HEADERS')
    expect(requestId).toEqual(Uint8Array.of(7))
    expect(headers.map((header) => keccak256(encode(header)))).toEqual(
      blocks.slice(0, 64).map(({ header }) => header.hash),
    )
    // snap's codes come after eth's, so an answer shows that the two sides agree on eth's length.
    journal.record(snap.events, 'message')
    snap.sendMessage(4, [8, [], 1000])
    expect(await journal.until('message')).toEqual([5, [Uint8Array.of(8), []]])
  },
)

it("a DPT passes geth's discv4 tests", async () => {
  const dpt = new DPT(genPrivateKey(), {
    dnsAddr: '127.0.0.1',
    endpoint: { address: '127.0.0.1', udpPort: 33_000, tcpPort: 33_000 },
  })
  onTestFinished(() => dpt.destroy())
  await new Promise((resolve) => dpt.bind(33_000, '127.0.0.1', resolve))
  const remote = `enode://${Buffer.from(dpt.id!).toString('hex')}@127.0.0.1:33000`
  const { status, stdout } = await new Child(goProgram('devp2p'), [
    'discv4',
    'test',
    '--remote',
    remote,
  ]).finished
  expect(status, stdout).toBe(0)
})
