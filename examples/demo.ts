// npm start: nodes on loopback find each other through one bootnode, connect, and stream messages.
import { randomBytes } from 'node:crypto'
import { backend, createNode, defineProtocol, type EthwireNode } from 'ethwire'
import { bytesMessage } from 'ethwire/rlpx'

const NODES = 5
const stream = defineProtocol({ name: 'stream', version: 1, messages: { data: bytesMessage(0) } })

function print(label: string, text: string): void {
  console.log(label.padEnd(12) + text)
}

async function untilAllConnected(node: EthwireNode): Promise<void> {
  for await (const _ of node.peers({ signal: AbortSignal.timeout(60_000) })) {
    if (node.connectedPeers.length === NODES - 1) return
  }
}

/** The first node broadcasts for a second, and each of the others checks what it receives. */
async function measure([sender, ...others]: EthwireNode[], size: number): Promise<void> {
  if (sender === undefined) return
  const payload = randomBytes(size)
  const burst = Math.ceil((64 << 10) / size)
  const inboxes = await Promise.all(others.map((node) => node.connect(sender.enode)))
  const start = performance.now()
  let received = 0
  while (performance.now() - start < 1000) {
    for (let i = 0; i < burst; i++) sender.broadcast(stream, 'data', payload)
    for (const channel of inboxes.map((peer) => peer.use(stream))) {
      for (let i = 0; i < burst; i++, received++) {
        if (!payload.equals((await channel.receive()).data)) throw new Error('a message differs')
      }
    }
  }
  const rate = (received * 1000) / (performance.now() - start)
  const perSecond = `${Math.round(rate).toLocaleString('en-US')} messages/s`
  print('throughput', `${perSecond} of ${size} bytes, ${((rate * size) / 1e6).toFixed(0)} MB/s`)
}

print('backend', `${backend.name} (${backend.cpu})`)
const local = { host: '127.0.0.1', allow: ['127.0.0.0/8'] }
const bootnode = await createNode({ ...local, listen: false })
print('bootnode', `UDP 127.0.0.1:${bootnode.port}`)

const start = performance.now()
const nodes: EthwireNode[] = []
while (nodes.length < NODES) {
  nodes.push(await createNode({ ...local, bootnodes: [bootnode.enr], protocols: [stream] }))
}
await Promise.all(nodes.map(untilAllConnected))
const elapsed = (performance.now() - start).toFixed(0)
print('discovery', `${NODES} nodes found each other and all connected in ${elapsed} ms`)

const visitor = await createNode({
  ...local,
  listen: false,
  discv4: false,
  discv5: false,
  protocols: [stream],
})
const dialled = performance.now()
for (const node of nodes) await visitor.connect(node.enode)
print('handshake', `${((performance.now() - dialled) / NODES).toFixed(1)} ms`)
await visitor.close()

for (const size of [128, 4096, 131_072]) await measure(nodes, size)
await Promise.all([bootnode, ...nodes].map((node) => node.close()))
