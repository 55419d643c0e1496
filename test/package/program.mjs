// A user's program. In the main thread and in a Worker, two nodes on loopback pass a message.
import { once } from 'node:events'
import { isMainThread, parentPort, Worker } from 'node:worker_threads'

const [name] = process.argv.slice(2)
const { backend, createNode, defineProtocol } = await import(name)
const { bytesMessage } = await import(`${name}/rlpx`)

const chat = defineProtocol({ name: 'chat', version: 1, messages: { say: bytesMessage(0) } })
const options = { host: '127.0.0.1', protocols: [chat] }
const [server, client] = [await createNode(options), await createNode(options)]
server.on('peer', (peer) => peer.use(chat).send('say', Buffer.from('hello')))
const { data } = await (await client.connect(server.enode)).use(chat).receive()
await Promise.all([server.close(), client.close()])

const result = `${backend.name} ${Buffer.from(data)}`
if (isMainThread) {
  const worker = new Worker(new URL(import.meta.url), { argv: [name] })
  console.log([result, ...(await once(worker, 'message'))].join(', '))
} else {
  parentPort.postMessage(result)
}
