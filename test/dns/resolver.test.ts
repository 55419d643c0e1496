// Node's own resolver, against servers on loopback.
import { createSocket } from 'node:dgram'
import { getEventListeners, once } from 'node:events'
import { expect, onTestFinished, test } from 'vitest'
import { publicKeyOf } from '../../src/crypto/index.js'
import { createTxtResolver, formatTreeUrl } from '../../src/dns/index.js'
import { coded } from '../support/assertions.js'
import { serveTxt } from '../support/dns-server.js'
import { runScript } from '../support/processes.js'

async function silentServer() {
  const socket = createSocket('udp4')
  onTestFinished(() => void socket.close())
  await once(socket.bind(0, '127.0.0.1'), 'listening')
  return { socket, address: `127.0.0.1:${socket.address().port}` }
}

test('a record of 370 bytes comes whole, and the signal is let go of', async () => {
  const text = 'x'.repeat(370)
  const server = await serveTxt([['a.test', text]])
  onTestFinished(server.close)
  const resolve = createTxtResolver([server.address])
  const { signal } = new AbortController()
  expect((await resolve('a.test', { signal })).map((strings) => strings.join(''))).toEqual([text])
  await expect(resolve('b.test', { signal })).rejects.toEqual(coded('ENOTFOUND'))
  expect(getEventListeners(signal, 'abort')).toEqual([])
})

test('an abort ends an open query, and an aborted signal starts none', async () => {
  const { socket, address } = await silentServer()
  const resolve = createTxtResolver([address])
  const stop = new AbortController()
  const query = resolve('a.test', stop)
  await once(socket, 'message')
  stop.abort()
  await expect(query).rejects.toEqual(coded('ERR_ABORTED'))
  await expect(resolve('a.test', stop)).rejects.toEqual(coded('ERR_ABORTED'))
})

test('a process exits by itself when it closes a walk during a query', async () => {
  const url = formatTreeUrl({
    domain: 'a.test',
    publicKey: publicKeyOf(new Uint8Array(32).fill(5)),
  })
  const finished = await runScript(`
    import { createSocket } from 'node:dgram'
    import { once } from 'node:events'
    import { createTxtResolver, DnsClient } from 'ethwire/dns'
    const server = createSocket('udp4')
    await once(server.bind(0, '127.0.0.1'), 'listening')
    const resolver = createTxtResolver(['127.0.0.1:' + server.address().port])
    const walk = new DnsClient({ resolver, timeout: 600000 }).randomNodes('${url}')
    const next = walk.next()
    await once(server, 'message')
    await walk.close()
    server.unref().on('message', () => console.log('asked again'))
    console.log((await next).done)`)
  expect(finished).toEqual({ status: 0, stdout: 'true\n', stderr: '' })
})

test.each(['localhost', '127.0.0.1:0', '127.0.0.1:65589', '[::1]:0', '[::1]:5353x', '[::1]5353'])(
  'refuses the server %s',
  (bad) => expect(() => createTxtResolver([bad])).toThrow(coded('ERR_INVALID_ARGUMENT')),
)

test('each way of writing a server is accepted', () => {
  const servers = ['127.0.0.1', '127.0.0.1:5353', '::1', '[::1]', '[::1]:5353']
  expect(() => createTxtResolver(servers)).not.toThrow()
})
