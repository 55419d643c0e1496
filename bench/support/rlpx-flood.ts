// Usage: rlpx-flood FILE ENODE. Dials the node. For each number on stdin it frames FILE's payload
// that many times, prints "ready", and at the next line lets them all go. Framing ahead makes the
// messages truly back to back, and leaves the cores to the receiver, as a remote sender would.
import { readFileSync } from 'node:fs'
import { connect } from 'node:net'
import { createInterface } from 'node:readline'
import { setTimeout } from 'node:timers/promises'
import { generatePrivateKey } from 'ethwire/crypto'
import { parseEnode } from 'ethwire/enr'
import { view } from 'ethwire/rlp'
import { initiate } from 'ethwire/rlpx'
import { compress } from 'ethwire/snappy'
import { benchProtocol } from './protocol.js'

const [file = '', enode = ''] = process.argv.slice(2)
const payload = view(readFileSync(file)).at(0).bytes()
const frameSize = compress(payload).length
const { publicKey, host, tcpPort } = parseEnode(enode)
const socket = connect(tcpPort, host)
const options = {
  privateKey: generatePrivateKey(),
  protocols: [benchProtocol],
  maxSendQueue: 1 << 30,
}
const channel = (await (await initiate(socket, publicKey, options)).hello()).use(benchProtocol)

for await (const line of createInterface({ input: process.stdin })) {
  if (line === 'go') {
    socket.uncork()
    continue
  }
  socket.cork()
  for (let i = 1; i <= Number(line); i++) {
    channel.send('data', payload)
    while (socket.writableLength < i * frameSize) await setTimeout(1)
  }
  console.log('ready')
}
process.exit()
