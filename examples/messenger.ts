// Alice writes to Bob knowing only his Ethereum address. Both have joined through a third node.
// Usage: npx tsx examples/messenger.ts
import { generatePrivateKey } from 'ethwire/crypto'
import { createDiscv5 } from 'ethwire/discv5'
import { Messenger } from 'ethwire/overlay'

const start = () => createDiscv5({ privateKey: generatePrivateKey(), host: '127.0.0.1' })
await using hubNode = await start()
await using aliceNode = await start()
await using bobNode = await start()

const bootnodes = [hubNode.local.record]
await using _hub = new Messenger(hubNode)
await using alice = new Messenger(aliceNode, { bootnodes })
await using bob = new Messenger(bobNode, { bootnodes })
await alice.bootstrap()
await bob.bootstrap()

async function serve(messenger: Messenger) {
  for await (const { from, type, body, isRequest, reply, reject } of messenger) {
    if (!isRequest) console.log(`${type} from ${from}: ${body}`)
    else {
      const answering = body instanceof Uint8Array ? reply(body.length) : reject('bytes, please')
      // The asker may have left.
      answering.catch(() => {})
    }
  }
}
serve(bob)

await alice.send(bob.address, 'greeting', 'hello')
// A body that does not fit one packet goes over uTP.
console.log(
  `Bob counted ${await alice.request(bob.address, 'count', new Uint8Array(100_000))} bytes`,
)
await alice.send(`0x${'00'.repeat(20)}`, 'greeting').catch((error) => console.log(error.message))
