// Prints the transactions that a mainnet node passes on, until Ctrl-C.
// Usage: npx tsx examples/pending-transactions.ts ENODE
import { createNode } from 'ethwire'
import { mainnet } from 'ethwire/chains'
import { type EthSession, eth } from 'ethwire/eth'
import { toHex } from 'ethwire/io'

async function watch(session: EthSession): Promise<void> {
  for await (const { type, data } of session.announcements()) {
    // A peer sends some transactions whole, and announces the others by their hash.
    const transactions =
      type === 'NewPooledTransactionHashes'
        ? await session.getPooledTransactions(data.hashes.slice(0, 256))
        : type === 'Transactions'
          ? data
          : []
    for (const { hash, nonce, value } of transactions) {
      console.log(`0x${toHex(hash)} nonce ${nonce} value ${value}`)
    }
  }
}

const [enode = ''] = process.argv.slice(2)
const protocol = eth({ chain: mainnet })
// A static peer is dialled again whenever it is lost.
const node = await createNode({
  protocols: [protocol],
  staticPeers: [enode],
  listen: false,
  discv4: false,
  discv5: false,
})
node.on('failure', (error) => console.error(error.message))
process.once('SIGINT', () => node.close())

for await (const peer of node.peers()) {
  watch(peer.use(protocol)).catch((error) => console.error(error.message))
}
