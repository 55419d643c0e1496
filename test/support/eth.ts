import { defineChain, encodeForkId, forkIdAt } from '../../src/chains/index.js'
import { eth } from '../../src/eth/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { encode, encoded, view } from '../../src/rlp/index.js'
import { connected } from './connected.js'
import { ManualClock } from './manual-clock.js'
import { beforeHello } from './raw-peer.js'

export const hashOf = (fill: number) => new Uint8Array(32).fill(fill)

export const testChain = defineChain({
  networkId: 7,
  genesisHash: hashOf(0xaa),
  genesisDifficulty: 5,
  forks: [{ name: 'first', block: 20 }],
})

/** The fields of the Status of a node that has only the test chain's genesis block. */
export function statusFields(version: number): any[] {
  const { genesisHash } = testChain
  const forkId = encoded(encodeForkId(forkIdAt(testChain, { number: 0, timestamp: 0 })))
  return version < 69
    ? [version, 7, 5, genesisHash, genesisHash, forkId]
    : [version, 7, genesisHash, forkId, 0, 0, genesisHash]
}

/** The hex of a frame with this wire id, for a raw peer that does not compress. */
export function frame(wireId: number, value): string {
  return toHex(encode(wireId)) + (typeof value === 'string' ? value : toHex(encode(value)))
}

/** Our eth against a scripted peer, which has sent Hello and then `first`. */
export async function greeted(version: number, options, first: string[], others = []) {
  const clock = new ManualClock()
  const protocol = eth({ chain: testChain, clock, ...options })
  const { raw, pending, stream } = await beforeHello({ protocols: [protocol, ...others] })
  const names = others.flatMap(({ capabilities }) => capabilities)
  const capabilities = [`eth/${version}`, ...names.map((each) => `${each.name}/${each.version}`)]
  raw.send(raw.hello({ version: 4, capabilities }), ...first)
  return { raw, clock, protocol, stream, connecting: pending.hello() }
}

/** The same after Status. `read` gives the wire id and the fields of our next message. */
export async function scripted(version: number, options = {}, others = [], ethOffset = 0x10) {
  const setup = await greeted(version, options, [frame(ethOffset, statusFields(version))], others)
  const { raw, protocol } = setup
  const peer = await setup.connecting
  await raw.read()
  await raw.read()
  const read = async () => {
    const bytes = fromHex(await raw.read())
    return { id: bytes[0], hex: toHex(bytes.subarray(1)), fields: view(bytes.subarray(1)).items() }
  }
  /** Answers our next request with these fields after its id. */
  const answer = async (...fields) => {
    const request = await read()
    raw.send(frame(request.id + 1, [request.fields[0], ...fields]))
    return request
  }
  return { ...setup, peer, session: peer.use(protocol) as any, read, answer }
}

/** A client's session with a server of ours, in memory. */
export async function served(version: number, serverOptions = {}, clientOptions = {}) {
  const protocols = [clientOptions, serverOptions].map((options) =>
    eth({ chain: testChain, versions: [version as 72], clock: new ManualClock(), ...options }),
  )
  const { dialler, listener } = await connected(
    { protocols: [protocols[0]] },
    { protocols: [protocols[1]] },
  )
  return { client: dialler.use(protocols[0]) as any, server: listener.use(protocols[1]) as any }
}
