// Usage: rlpx-sink FILE. The peers of a broadcast. It prints its enode URL, counts the payloads of
// FILE that arrive intact and in order on each connection, and tells the count when asked.
import { readFileSync } from 'node:fs'
import { generatePrivateKey } from 'ethwire/crypto'
import { decode } from 'ethwire/rlp'
import { listen } from 'ethwire/rlpx'
import { sameBytes } from './payloads.js'
import { benchProtocol } from './protocol.js'

const [file = ''] = process.argv.slice(2)
const payloads = decode(readFileSync(file)) as Uint8Array[]
const listener = await listen({
  privateKey: generatePrivateKey(),
  host: '127.0.0.1',
  protocols: [benchProtocol],
})

listener.on('peer', (peer) => {
  const channel = peer.use(benchProtocol)
  let intact = 0
  channel.listen(({ type, data }) => {
    if (type === 'count') {
      channel.send('count', Uint8Array.of(intact))
      intact = 0
    } else if (sameBytes(data, payloads[intact % payloads.length])) {
      intact++
    }
  })
})
console.log(listener.enode)
process.stdin.resume().on('end', () => process.exit())
