import { once } from 'node:events'
import { expect, onTestFinished, test } from 'vitest'
import { Transaction } from '../../src/block/index.js'
import { mainnet } from '../../src/chains/index.js'
import { toHex } from '../../src/io/hex.js'
import { randomTransaction } from '../support/blocks.js'
import { servingHeaders, testNode } from '../support/nodes.js'
import { Child } from '../support/processes.js'
import { Random } from '../support/random.js'

function example(name, ...args) {
  const child = new Child(process.execPath, ['--import', 'tsx', `examples/${name}.ts`, ...args])
  onTestFinished(() => child.stop('SIGKILL'))
  return child
}

test('fetch-headers', async () => {
  const { headers, protocol } = servingHeaders(mainnet, 9)
  const node = await testNode({ protocols: [protocol] })
  const lines = headers.slice(4).map(({ number, hash }) => `${number} 0x${toHex(hash)}\n`)
  expect(await example('fetch-headers', node.enode).finished).toEqual({
    status: 0,
    stdout: lines.reverse().join(''),
    stderr: '',
  })
})

test('pending-transactions', async () => {
  const random = new Random(1)
  const [whole, announced] = [0, 2].map((type) => new Transaction(randomTransaction(random, type)))
  const { protocol } = servingHeaders(mainnet, 1, { getPooledTransactions: () => [announced] })
  const node = await testNode({ protocols: [protocol] })
  const child = example('pending-transactions', node.enode)
  const session = (await once(node, 'peer'))[0].use(protocol)
  session.announce('Transactions', [whole])
  session.announce('NewPooledTransactionHashes', { transactions: [announced] })
  for (const { hash, nonce, value } of [whole, announced]) {
    expect(await child.readLine()).toBe(`0x${toHex(hash)} nonce ${nonce} value ${value}`)
  }
  expect(await child.stop('SIGINT')).toMatchObject({ status: 0, stderr: '' })
})

test('custom-protocol', async () => {
  const stdout = `server says ${2n ** 64n + 1n}\n`
  expect(await example('custom-protocol').finished).toEqual({ status: 0, stdout, stderr: '' })
})

test('crawler', async () => {
  const first = await testNode({ bootnodes: [], clientId: 'first', maxDials: 0 })
  const second = await testNode({ bootnodes: [], clientId: 'second', maxDials: 0 })
  await second.discv4.bootstrap([first.enode])
  const { status, stdout } = await example('crawler', first.enode, '2').finished
  expect([status, new Set(stdout.trim().split('\n'))]).toEqual([
    0,
    new Set([`${first.enode} "first"`, `${second.enode} "second"`]),
  ])
})
