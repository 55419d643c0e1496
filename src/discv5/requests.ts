import { addressOf } from '../enr/dht/endpoints.js'
import type { NodeInfo } from '../enr/node-info.js'
import type { SocketAddress } from '../io/ip.js'
import type { EthwireError } from '../kernels/errors.js'
import { type Call, Link } from './link.js'
import type { Packet } from './packet.js'
import type { Sender } from './sender.js'
import { peerKey, type Sessions } from './sessions.js'

// A request that nobody waits for is lost if it would need a link beyond these.
const MAX_LINKS = 8192

/** The links to all the nodes that we have something open with. */
export class Requests {
  readonly #links = new Map<string, Link>()
  readonly #sender: Sender
  readonly #sessions: Sessions

  constructor(sender: Sender, sessions: Sessions) {
    this.#sender = sender
    this.#sessions = sessions
  }

  linkAt(key: string): Link | undefined {
    return this.#links.get(key)
  }

  /** Its users bound how many calls are open. */
  start(node: NodeInfo, call: Call): Link {
    const link = this.#linkTo(node, peerKey(node.id, addressOf(node)))
    link.start(call)
    return link
  }

  /** Sends a request once, and keeps nothing but its nonce. */
  post(node: NodeInfo, message: Uint8Array): void {
    const key = peerKey(node.id, addressOf(node))
    const link = this.#links.get(key)
    if (link?.isOpening !== true && this.#sender.hasSession(key)) {
      this.#sender.request(node, key, message, true)
    } else if (link !== undefined || this.#links.size < MAX_LINKS) {
      this.#linkTo(node, key).hold(message)
    }
  }

  /** False if the challenge names no packet that we sent there, or has been answered already. */
  answer(challenge: Packet, from: SocketAddress): boolean {
    const sent = this.#sender.nonces.find(challenge.header.nonce)
    if (sent?.to.host !== from.ip || sent.to.udpPort !== from.port) return false
    const key = peerKey(sent.to.id, from)
    if (sent.serial <= (this.#sessions.get(key)?.answeredUpTo ?? 0)) return false
    if (!sent.isOneWay && !this.#links.has(key)) return false
    this.#linkTo(sent.to, key).answer(challenge)
    return true
  }

  failAll(error: EthwireError): void {
    for (const link of [...this.#links.values()]) link.fail(error)
  }

  #linkTo(node: NodeInfo, key: string): Link {
    const known = this.#links.get(key)
    if (known !== undefined) return known
    const link: Link = new Link(node, key, this.#sender, () => {
      if (this.#links.get(key) === link) this.#links.delete(key)
    })
    this.#links.set(key, link)
    return link
  }
}
