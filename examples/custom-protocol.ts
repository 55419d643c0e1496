// A protocol of your own, with typed messages and a handshake, between two nodes on loopback.
// Usage: npx tsx examples/custom-protocol.ts
import { createNode, defineProtocol } from 'ethwire'
import { encode, view } from 'ethwire/rlp'

function calculator(nickname: string) {
  return defineProtocol({
    name: 'calc',
    version: 1,
    messages: {
      greet: {
        id: 0,
        encode: (name: string) => encode(Buffer.from(name)),
        decode: (payload) => view(payload).text(),
      },
      add: {
        id: 1,
        encode: (terms: bigint[]) => encode(terms),
        decode: (payload) =>
          view(payload)
            .items(100)
            .map((term) => term.bigint()),
      },
      sum: {
        id: 2,
        encode: (sum: bigint) => encode(sum),
        decode: (payload) => view(payload).bigint(33),
      },
    },
    async handshake(channel) {
      channel.send('greet', nickname)
      const first = await channel.receive()
      if (first.type !== 'greet') throw new Error('the peer did not greet')
      return { channel, nickname: first.data }
    },
  })
}

const [serving, asking] = [calculator('server'), calculator('client')]
await using server = await createNode({ host: '127.0.0.1', protocols: [serving] })
server.on('peer', async (peer) => {
  const { channel } = peer.use(serving)
  for await (const { type, data } of channel) {
    if (type === 'add')
      channel.send(
        'sum',
        data.reduce((sum, term) => sum + term, 0n),
      )
  }
})

await using client = await createNode({ host: '127.0.0.1', protocols: [asking] })
const { channel, nickname } = (await client.connect(server.enode)).use(asking)
channel.send('add', [2n ** 64n, 1n])
console.log(`${nickname} says ${(await channel.receive()).data}`)
