// Real time and a real socket, because the order of Node's timers and reads is what is tested.
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { systemClock } from '../../src/io/clock.js'
import { lookup, RoutingTable } from '../../src/kademlia/index.js'
import { Child } from '../support/processes.js'
import { contactOf, idOf } from './support.js'

const TIMEOUT = 100
const STALL = 400
const ECHO = `
  const socket = require('node:dgram').createSocket('udp4')
  socket.on('message', (data, from) => socket.send(data, from.port, from.address))
  socket.bind(0, '127.0.0.1', () => console.log(socket.address().port))
  process.stdin.resume().on('end', () => socket.close())`

let peer: Child
let port: number
beforeAll(async () => {
  peer = new Child(process.execPath, ['-e', ECHO])
  port = Number(await peer.readLine())
})
afterAll(async () => {
  peer.process.stdin.end()
  await peer.finished
})

/** A request to the peer. Once it is sent, this thread blocks for longer than the time-out. */
async function stallingRequest() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1')
  onTestFinished(() => void socket.close())
  await once(socket, 'listening')
  // From here, the loop's next stop is its timers and not its sockets.
  await new Promise(setImmediate)
  return async () => {
    const stall = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, STALL)
    socket.send('ping', port, '127.0.0.1', stall)
    await once(socket, 'message')
    return true
  }
}

// With plain timers the same scenes go wrong, which shows that they do provoke the fault.
const clocks = [
  { name: 'the system clock', clock: systemClock, blamed: false },
  {
    name: 'plain timers',
    clock: { ...systemClock, setDeadline: systemClock.setTimer },
    blamed: true,
  },
]

test.each(clocks)('with $name, a stall evicts: $blamed', async ({ clock, blamed }) => {
  const request = await stallingRequest()
  const table = new RoutingTable({
    localId: idOf('0'),
    bucketSize: 1,
    revalidationInterval: 0,
    pingTimeout: TIMEOUT,
    clock,
    ping: () => answered,
  })
  table.add(contactOf('10'))
  table.add(contactOf('11'))
  const answered = request()
  await answered
  await new Promise(setImmediate)
  expect(table.isVerified(idOf('10'))).toBe(!blamed)
  expect(table.has(idOf('11'))).toBe(blamed)
  table.close()
})

test.each(clocks)('with $name, a stall fails a query: $blamed', async ({ clock, blamed }) => {
  const request = await stallingRequest()
  const { reason } = await lookup({
    target: idOf('0'),
    seeds: [contactOf('1')],
    queryTimeout: TIMEOUT,
    clock,
    query: () => request().then(() => ({})),
  })
  expect(reason).toBe(blamed ? 'no-contacts' : 'converged')
})
