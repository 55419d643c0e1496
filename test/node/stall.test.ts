// Real time and another process, because the order of Node's timers and reads is what is tested.
import { expect, onTestFinished, test } from 'vitest'
import { systemClock } from '../../src/io/index.js'
import { testNode } from '../support/nodes.js'
import { Child } from '../support/processes.js'

const TIMEOUT = 1000
const PEERS = `
  import { createNode } from 'ethwire/node'
  import { defineProtocol } from 'ethwire/rlpx'
  const protocols = [defineProtocol({ name: 'test', version: 1, length: 3, messages: {} })]
  const start = () => createNode({ host: '127.0.0.1', protocols, maxDials: 0 })
  const nodes = await Promise.all([1, 2, 3, 4, 5].map(start))
  console.log(JSON.stringify(nodes.map((node) => node.enode)))`

/** A node whose Pings have their turn only when `ping` is called. */
async function pingingNode(setDeadline) {
  const due = []
  const pingInterval = 12_345
  const setTimer = (ms, callback) => {
    if (ms !== pingInterval) return systemClock.setTimer(ms, callback)
    due.push(callback)
    return { cancel() {} }
  }
  const clock = { ...systemClock, setTimer, setDeadline }
  const node = await testNode({
    clock,
    pingInterval,
    pingTimeout: TIMEOUT,
    handshakeTimeout: TIMEOUT,
  })
  return { node, ping: () => due.splice(0).map((callback) => callback()) }
}

test('a stall longer than every time-out costs no peer, no dial and no ban', async () => {
  const child = new Child(process.execPath, ['--input-type=module', '--eval', PEERS])
  onTestFinished(() => child.stop('SIGKILL'))
  const [late, ...early] = await child.readJson<string[]>()
  // With plain timers the same scene goes wrong, which shows that it does provoke the fault.
  const sides = await Promise.all([systemClock.setDeadline, systemClock.setTimer].map(pingingNode))
  for (const { node } of sides) for (const enode of early) await node.connect(enode)

  const dials = Promise.allSettled(sides.map(({ node }) => node.connect(late)))
  // From here, the loop's next stop is its timers and not its sockets.
  await new Promise(setImmediate)
  for (const { ping } of sides) ping()
  await new Promise(process.nextTick)
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2 * TIMEOUT)
  await dials

  const [patient, hasty] = sides.map(({ node }) => node.stats())
  expect(patient).toMatchObject({ peers: 5, disconnections: 0, failedDials: 0, bans: 0 })
  expect(hasty).toMatchObject({ peers: 0, failedDials: 1 })
})
