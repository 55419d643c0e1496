// The node under test, in a process of its own. Whatever it writes to stderr fails the run. It
// closes when its parent lets go of it, and must then exit by itself.
import { PassThrough } from 'node:stream'
import { createNode } from 'ethwire'
import { toNodeInfo } from 'ethwire/enr'
import { Random } from '../support/random.js'
import { Conversation, TICK } from './conversation.js'
import { MAX_SIZE, mixedSize, soak } from './protocol.js'
import { NODE_LIMITS } from './roles.js'
import { expectFreed, takeSample } from './sample.js'
import { stallNowAndThen } from './stalls.js'
import { note } from './tally.js'

export type Order = { dial: string } | 'sample' | 'stop stalling'

const [seed, dataDir] = process.argv.slice(2)
const random = new Random(`broadcasts ${seed}`)
const conversations = new Set<Conversation>()
const candidates = new PassThrough({ objectMode: true })
const node = await createNode({
  ...NODE_LIMITS,
  dataDir,
  host: '127.0.0.1',
  allow: ['127.0.0.1'],
  protocols: [soak],
  sources: [candidates],
  maxPeers: 300,
  inboundShare: 0.8,
  // A stall lets every peer that was about to dial pile up.
  maxPending: 256,
})

node.on('peer', (peer) => {
  const conversation = new Conversation(peer, 'node', peer.hello.clientId, console.error)
  conversations.add(conversation)
  if (conversation.role === 'hasty') conversation.readInFits()
  if (conversation.role === 'dialled') conversation.leaveLater()
  conversation.ended.then(() => {
    conversations.delete(conversation)
    expectFreed(peer)
  })
})
node.on('failure', ({ code, message }, _host, dialled) => {
  if (dialled === undefined) note(`refused ${code}`)
  else console.error(`the node's dial of a healthy peer failed: ${message}`)
})

/** A small message goes to everyone, and a larger one to fewer. */
function broadcast(size: number): void {
  const share = (1 << 20) / (size * conversations.size)
  const open = [...conversations].filter(({ isOpen }) => isOpen)
  const audience = open.filter((_, i) => i < 3 || random.fraction() < share)
  const parcel = { tag: random.below(2 ** 32), size, history: 0 }
  for (const conversation of audience) conversation.noteSent(parcel)
  node.broadcast(soak, 'news', parcel, { to: audience.map(({ channel }) => channel.peer) })
  note('broadcasts')
}

let ticks = 0
const ticker = setInterval(() => {
  // Before the broadcast, so that it meets messages that are still queued.
  for (const conversation of conversations) conversation.talk()
  if (++ticks % 100 === 60) broadcast(MAX_SIZE - random.below(MAX_SIZE / 4))
  else if (ticks % 20 === 0) broadcast(1024 + random.size(512 << 10))
  else if (ticks % 5 === 0) broadcast(mixedSize(random, 100))
}, TICK)
const stalls = new AbortController()
stallNowAndThen(new Random(`stalls ${seed}`), stalls.signal)

process.on('message', async (order: Order) => {
  if (order === 'sample') process.send?.(await takeSample(node))
  else if (order === 'stop stalling') stalls.abort()
  else candidates.write(toNodeInfo(order.dial))
})
process.on('disconnect', async () => {
  stalls.abort()
  await node.close()
  clearInterval(ticker)
})
process.send?.(node.enode)
