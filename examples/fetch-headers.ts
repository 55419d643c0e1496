// Prints the newest headers of a mainnet node.
// Usage: npx tsx examples/fetch-headers.ts ENODE
import { createNode } from 'ethwire'
import { mainnet } from 'ethwire/chains'
import { eth } from 'ethwire/eth'
import { toHex } from 'ethwire/io'

const [enode = ''] = process.argv.slice(2)
const protocol = eth({ chain: mainnet })
await using node = await createNode({
  protocols: [protocol],
  listen: false,
  discv4: false,
  discv5: false,
})

const session = (await node.connect(enode)).use(protocol)
const start = session.status.latestHash
for (const header of await session.getBlockHeaders({ start, limit: 5, reverse: true })) {
  console.log(`${header.number} 0x${toHex(header.hash)}`)
}
