import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import { generatePrivateKey, keccak256 } from '../../src/crypto/index.js'
import { toHex } from '../../src/io/hex.js'
import { temporaryFolder } from '../support/assertions.js'
import { addressOf, signTransaction } from '../support/blocks.js'
import { EthereumjsClient, type Flavour } from './support/ethereumjs-client.js'

const CHAIN_ID = 7331
const FORKS =
  'homestead eip150 eip155 eip158 byzantium constantinople petersburg istanbul berlin london'

function cliqueGenesis(signer: string) {
  const forks = Object.fromEntries(FORKS.split(' ').map((name) => [`${name}Block`, 0]))
  return {
    config: { chainId: CHAIN_ID, ...forks, clique: { period: 1, epoch: 30_000 } },
    ...{ nonce: '0x0', timestamp: '0x60000000', gasLimit: '0x1000000', difficulty: '0x1' },
    baseFeePerGas: '0x7',
    extraData: `0x${'00'.repeat(32)}${signer}${'00'.repeat(65)}`,
    alloc: { [signer]: { balance: `0x1${'0'.repeat(20)}` } },
  }
}

async function blockHash(client: EthereumjsClient, number: string) {
  const { hash } = await client.poll('eth_getBlockByNumber', [number, false])
  expect(hash).toMatch(/^0x\w{64}$/)
  return hash
}

it.for<[Flavour, Flavour, number]>([
  ['ethwire', 'original', 31_000],
  ['original', 'ethwire', 32_000],
])(
  'a client on %s syncs from one on %s, and a transaction crosses each way',
  async ([followerFlavour, sourceFlavour, port]) => {
    const folder = temporaryFolder()
    const key = generatePrivateKey()
    const [genesis, keyFile] = ['clique.json', 'key'].map((name) => join(folder, name))
    writeFileSync(genesis, JSON.stringify(cliqueGenesis(toHex(addressOf(key)))))
    writeFileSync(keyFile, toHex(key))
    const start = (flavour, port, ...flags) => {
      const client = new EthereumjsClient(flavour, folder, port, [
        `--gethGenesis=${genesis}`,
        // Its pool is then open, however old the last block is.
        '--isSingleNode',
        ...flags,
      ])
      onTestFinished(async () => void (await client.child.stop('SIGKILL')))
      return client
    }

    const miner = start(sourceFlavour, port, '--mine', `--unlock=${keyFile}`)
    await blockHash(miner, '0x4')
    // A client that falls two blocks behind while it syncs stays behind, so the mining ends first.
    await miner.child.stop('SIGINT')
    const source = start(sourceFlavour, port)
    const head = await source.poll('eth_blockNumber', [])
    expect(Number(head)).toBeGreaterThanOrEqual(4)
    const { enode } = await source.call('admin_nodeInfo')
    const follower = start(followerFlavour, port + 2, `--bootnodes=${enode}`)
    expect(await blockHash(follower, head)).toBe(await blockHash(source, head))

    for (const [nonce, from] of [follower, source].entries()) {
      const to = from === source ? follower : source
      const fields = [CHAIN_ID, nonce, 10n ** 9n, 10n ** 10n, 21_000, addressOf(key), 5, 0, []]
      const raw = signTransaction(key, 2, fields)
      await from.poll('eth_sendRawTransaction', [`0x${toHex(raw)}`])
      const hash = toHex(keccak256(raw))
      await to.poll('txpool_content', [], (pool) => JSON.stringify(pool).includes(hash))
    }

    expect({ [sourceFlavour]: source.runsAddon, [followerFlavour]: follower.runsAddon }).toEqual({
      ethwire: true,
      original: false,
    })
  },
)
