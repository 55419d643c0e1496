import { once } from 'node:events'
import { connect, type Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Enode } from 'ethwire/enr'
import { type ConnectionOptions, initiate, listen, type Peer } from 'ethwire/rlpx'
import { onAbort } from '../../src/io/wait.js'
import type { Random } from '../support/random.js'
import { Conversation, TICK } from './conversation.js'
import { MAX_SIZE, soak } from './protocol.js'
import { clientIdOf, NODE_LIMITS, ROLES, type RoleName } from './roles.js'

type Options = ConnectionOptions & { clientId: string }
type Mischief = (conversation: Conversation, socket: Socket) => unknown

const MISCHIEF: Partial<Record<RoleName, Mischief>> = {
  stuck: ({ channel }) => channel.pause(),
  flooded: ({ channel }) => channel.pause(),
  mute: (_, socket) => socket.cork(),
  garbled: ({ random }, socket) => socket.write(random.bytes(32 + random.size(100_000))),
  malformed: ({ channel, random }) => channel.sendRaw('data', random.bytes(random.below(12))),
  async reset(conversation, socket) {
    conversation.send('data', MAX_SIZE)
    await sleep(conversation.random.below(20))
    socket.resetAndDestroy()
  },
}

/** The peers of the node under test. */
export class Crowd {
  readonly #node: Enode
  readonly #invite: (enode: string) => void
  readonly #fail: (problem: string) => void
  readonly #conversations = new Set<Conversation>()

  /** `invite` has the node dial a peer. */
  constructor(node: Enode, invite: (enode: string) => void, fail: (problem: string) => void) {
    this.#node = node
    this.#invite = invite
    this.#fail = fail
    setInterval(() => {
      for (const conversation of this.#conversations) conversation.talk()
    }, TICK).unref()
  }

  /** Plays a role again and again, each time with a new key, until the signal aborts. */
  async play(role: RoleName, random: Random, signal: AbortSignal): Promise<void> {
    await sleep(random.below(2000))
    do {
      if (ROLES[role].endings === undefined) await this.#visit(role, random, signal)
      else await this.#misbehave(role, random)
    } while (!signal.aborted)
  }

  /** Resolves once the node has spoken. */
  async join(role: RoleName, random: Random): Promise<[Conversation, Socket]> {
    const options = optionsOf(role, random)
    const { host, tcpPort: port, publicKey } = this.#node
    const socket = connect({ host, port, noDelay: true })
    const peer = await (await initiate(socket, publicKey, options)).hello()
    return [await this.#converse(peer, options), socket]
  }

  async #visit(role: RoleName, random: Random, signal: AbortSignal): Promise<void> {
    if (role === 'dialled') return this.#beDialled(random, signal)
    const [conversation] = await this.join(role, random)
    if (role === 'slow') conversation.readInFits()
    if (role !== 'steady') conversation.leaveLater()
    await stayUntil(conversation, signal)
  }

  async #beDialled(random: Random, signal: AbortSignal): Promise<void> {
    const options = optionsOf('dialled', random)
    const listener = await listen({ ...options, host: '127.0.0.1' })
    this.#invite(listener.enode)
    const [peer] = await once(listener, 'peer')
    await stayUntil(await this.#converse(peer, options), signal)
    await listener.close()
  }

  async #misbehave(role: RoleName, random: Random): Promise<void> {
    const [conversation, socket] = await this.join(role, random)
    await sleep(random.size(1000))
    await MISCHIEF[role]?.(conversation, socket)
    await conversation.ended
    socket.destroy()
    await sleep(random.below(2000))
  }

  async #converse(peer: Peer, { clientId }: Options): Promise<Conversation> {
    const conversation = new Conversation(peer, 'peer', clientId, this.#fail)
    this.#conversations.add(conversation)
    conversation.ended.then(() => this.#conversations.delete(conversation))
    await Promise.race([conversation.started, conversation.ended])
    return conversation
  }
}

function optionsOf(role: RoleName, random: Random): Options {
  return {
    privateKey: random.bytes(32),
    clientId: clientIdOf(role, random.below(2 ** 32)),
    protocols: [soak],
    // Some speak the version without compression.
    p2pVersion: random.below(8) === 0 ? 4 : 5,
    // One that is not reading cannot answer a Ping, so its own must show that it is alive.
    pingInterval: ROLES[role].bulk === 'node' ? NODE_LIMITS.pingTimeout / 8 : undefined,
    // The node's stalls are no reason to give up, even on a busy machine.
    handshakeTimeout: 30_000,
    receiveHighWater: NODE_LIMITS.receiveHighWater,
  }
}

async function stayUntil(conversation: Conversation, signal: AbortSignal): Promise<void> {
  const stopListening = onAbort(signal, () => conversation.leave())
  if (signal.aborted) conversation.leave()
  await conversation.ended
  stopListening()
}
