// Runs one Ultralight node on the loopback port given, with no bootnodes. It prints its record, and
// then answers each line of JSON, [command, ...arguments], with one line.
import { createInterface } from 'node:readline'
import { multiaddr } from '@multiformats/multiaddr'
import { NetworkId, PortalNetwork } from 'portalnetwork'

const address = multiaddr(`/ip4/127.0.0.1/udp/${process.argv[2]}`)
// With no address to bind, it would ask a web service for its own.
const client = await PortalNetwork.create({
  bootnodes: [],
  supportedNetworks: [NetworkId.HistoryNetwork],
  radius: 2n ** 256n - 1n,
  config: { bindAddrs: { ip4: address } },
})
client.discv5.enr.setLocationMultiaddr(address)
await client.start()
const history = client.networks.get(NetworkId.HistoryNetwork)

// It throws at a ping of today's format, and nothing of its own catches that.
const handle = history.handle.bind(history)
history.handle = (message, from) => (message.request[0] === 0 ? undefined : handle(message, from))

const bytes = (hex) => new Uint8Array(Buffer.from(hex, 'hex'))
const hex = (value) => Buffer.from(value).toString('hex')

/** The next content that it takes in, by whichever way. */
function arrival() {
  return new Promise((resolve) =>
    history.once('ContentAdded', (_hash, _type, value) => resolve(hex(value))),
  )
}

let expected
const commands = {
  // Its ping is from before there were extensions, so nodes cannot meet that way.
  meet(text) {
    history.updateRoutingTable(client.discv5.enr.toENR().constructor.decodeTxt(text))
  },
  put: (key, content) => history.put(NetworkId.HistoryNetwork, `0x${key}`, `0x${content}`),
  findNodes: async (enr, distances) => (await history.sendFindNodes(enr, distances)).enrs.map(hex),
  async findContent(node, key) {
    const content = arrival()
    const { selector, value } = await history.sendFindContent(node, bytes(key))
    return selector === 2 ? value.map(hex) : content
  },
  offer: async (id, keys) => (await history.sendOffer(id, keys.map(bytes))).toBoolArray(),
  expect() {
    expected = arrival()
  },
  collect: () => expected,
}

console.log(JSON.stringify(client.discv5.enr.encodeTxt()))
for await (const line of createInterface({ input: process.stdin })) {
  const [name, ...args] = JSON.parse(line)
  console.log(JSON.stringify((await commands[name](...args)) ?? null))
}
process.exit()
