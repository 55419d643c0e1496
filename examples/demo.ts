// npm start: two nodes on loopback connect and stream messages of a small custom protocol.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { backend, defineProtocol } from 'ethwire'
import { generatePrivateKey } from 'ethwire/crypto'
import { bytesMessage, dial, listen, type Peer } from 'ethwire/rlpx'

const stream = defineProtocol({ name: 'stream', version: 1, messages: { data: bytesMessage(0) } })
const protocols = [stream]

console.log(`backend    ${backend.name} (${backend.cpu})`)
const listener = await listen({ privateKey: generatePrivateKey(), host: '127.0.0.1', protocols })
const start = performance.now()
const [sender, [receiver]] = await Promise.all([
  dial(listener.enode, { privateKey: generatePrivateKey(), protocols }),
  once(listener, 'peer') as Promise<[Peer]>,
])
console.log(`handshake  ${(performance.now() - start).toFixed(1)} ms`)

for (const size of [128, 4096, 131_072]) {
  const payload = randomBytes(size)
  const count = Math.ceil((256 << 10) / size)
  const begin = performance.now()
  let received = 0
  while (performance.now() - begin < 1000) {
    for (let i = 0; i < count; i++) sender.use(stream).send('data', payload)
    for (let i = 0; i < count; i++) {
      if (!payload.equals((await receiver.use(stream).receive()).data)) throw new Error('damaged')
    }
    received += count
  }
  const rate = Math.round((received * 1000) / (performance.now() - begin))
  console.log(`${size} B: ${rate} messages/s, ${((rate * size) / 1e6).toFixed(1)} MB/s`)
}
await sender.close()
await listener.close()
