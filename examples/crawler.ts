// Walks the discv4 network behind a bootnode, and prints the client of each node that it can dial.
// Usage: npx tsx examples/crawler.ts BOOTNODE [HOW_MANY]
import { generatePrivateKey } from 'ethwire/crypto'
import { createDiscv4 } from 'ethwire/discv4'
import { formatEnode, isDialable } from 'ethwire/enr'
import { toHex } from 'ethwire/io'
import { dial } from 'ethwire/rlpx'

const [bootnode = '', howMany = '100'] = process.argv.slice(2)
const privateKey = generatePrivateKey()
await using discv4 = await createDiscv4({ privateKey, bootnodes: [bootnode] })
await discv4.bootstrap()

const seen = new Set<string>()
for await (const node of discv4.randomNodes()) {
  if (!isDialable(node) || seen.has(toHex(node.id))) continue
  seen.add(toHex(node.id))
  try {
    await using peer = await dial(node, { privateKey, handshakeTimeout: 3000 })
    // As JSON, because a peer's text may hold terminal escapes.
    console.log(`${formatEnode(node)} ${JSON.stringify(peer.hello.clientId)}`)
  } catch (error) {
    console.log(`${formatEnode(node)} (${(error as Error).message})`)
  }
  if (seen.size >= Number(howMany)) break
}
