// Plain JavaScript, so that a Worker can load it as it is.
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import { SignableENR } from '@chainsafe/enr'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { multiaddr } from '@multiformats/multiaddr'

// The package's options take a port, and give no way to learn one that the system chose.
const usedPorts = new Set()

async function freePort() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1')
  await once(socket, 'listening')
  const { port } = socket.address()
  await once(socket.close(), 'close')
  if (usedPorts.has(port)) return freePort()
  usedPorts.add(port)
  return port
}

/** A key, a free loopback address, and a record that names it unless `isListed` is false. */
export async function identity(isListed = true) {
  const privateKey = await generateKeyPair('secp256k1')
  const enr = SignableENR.createFromPrivateKey(privateKey)
  const address = multiaddr(`/ip4/127.0.0.1/udp/${await freePort()}`)
  if (isListed) enr.setLocationMultiaddr(address)
  return { privateKey, enr, address }
}

/** Waits for something that has no event. */
export async function until(condition) {
  for (const end = Date.now() + 20_000; !(await condition()); await setTimeout(10)) {
    if (Date.now() > end) throw new Error(`never true: ${condition}`)
  }
}

/** Makes nodes with one implementation of the API, and stops them all at the end. */
export class Nodes {
  #made = []

  constructor(api) {
    this.api = api
  }

  keep(stoppable) {
    this.#made.push(stoppable)
    return stoppable
  }

  async create({ isListed, config, api = this.api, more = () => ({}) } = {}) {
    const { privateKey, enr, address } = await identity(isListed)
    const patient = { requestTimeout: 15_000, ...config }
    const options = { enr, privateKey, bindAddrs: { ip4: address }, config: patient }
    return this.keep(api.Discv5.create({ ...options, ...more(options) }))
  }

  async start(options) {
    const node = await this.create(options)
    await node.start()
    return node
  }

  async stop() {
    for (const made of this.#made.splice(0)) await made.stop()
  }
}
