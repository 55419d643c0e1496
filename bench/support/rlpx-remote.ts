// Usage: rlpx-remote FILE [flood]. The far end of the RLPx cases that measure one side alone.
// It prints its enode URL. With "flood" it sends FILE's first payload for as long as it is asked
// to; otherwise it counts the payloads that arrive intact and in order, and tells when asked.
import { readFileSync } from 'node:fs'
import { generatePrivateKey } from 'ethwire/crypto'
import { decode } from 'ethwire/rlp'
import { listen } from 'ethwire/rlpx'
import { benchProtocol } from './connections.js'
import { sameBytes } from './payloads.js'

const [file = '', mode] = process.argv.slice(2)
const payloads = decode(readFileSync(file)) as Uint8Array[]
const listener = await listen({
  privateKey: generatePrivateKey(),
  host: '127.0.0.1',
  protocols: [benchProtocol],
})

listener.on('peer', (peer) => {
  const channel = peer.use(benchProtocol)
  let intact = 0
  channel.listen(async ({ type, data }) => {
    if (mode === 'flood') {
      for (let left = data[0] as number; left > 0; left--) {
        if (!channel.send('data', payloads[0] as Uint8Array)) await channel.drain()
      }
    } else if (type === 'count') {
      channel.send('count', Uint8Array.of(intact))
      intact = 0
    } else if (sameBytes(data, payloads[intact % payloads.length])) {
      intact++
    }
  })
})
console.log(listener.enode)
process.stdin.resume().on('end', () => process.exit())
