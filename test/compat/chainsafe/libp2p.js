import assert from 'node:assert/strict'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'
import { identity, until } from './nodes.js'

// libp2p 3 needs this, which Node has from version 22.
Promise.withResolvers ??= () => {
  const parts = {}
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }))
  return parts
}

async function startLibp2p(nodes, bootnode) {
  const { privateKey, enr, address } = await identity()
  const bindAddrs = { ip4: String(address) }
  const tuning = { searchInterval: 20, lookupRequestLimit: 20, requestTimeout: 15_000 }
  const options = { enr, privateKey, bindAddrs, bootEnrs: [bootnode.enr.encodeTxt()], ...tuning }
  const node = await createLibp2p({
    privateKey,
    addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    peerDiscovery: [() => new nodes.api.Discv5Discovery({ ...options, enabled: true })],
  })
  enr.setLocationMultiaddr(node.getMultiaddrs()[0].decapsulate('/p2p'))
  return nodes.keep(node)
}

/** Two libp2p nodes that know only a bootnode find each other, and connect by peer id alone. */
export async function libp2pNodesMeet(nodes) {
  const bootnode = await nodes.start()
  const [a, b] = [await startLibp2p(nodes, bootnode), await startLibp2p(nodes, bootnode)]
  const knows = async (node, { peerId }) =>
    (await node.peerStore.has(peerId)) && (await node.peerStore.get(peerId)).addresses.length > 0
  await until(async () => (await knows(a, b)) && (await knows(b, a)))
  const connection = await a.dial(b.peerId)
  assert(connection.remotePeer.equals(b.peerId))
}
