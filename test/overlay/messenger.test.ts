import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { describe, expect, onTestFinished, test } from 'vitest'
import { fromHex, toHex } from '../../src/io/hex.js'
import { parseAddress } from '../../src/overlay/address.js'
import { decodeBody, encodeBody } from '../../src/overlay/body.js'
import { DELIVER, encodeEnvelope, Status } from '../../src/overlay/envelope.js'
import type { Messenger } from '../../src/overlay/index.js'
import { Utp } from '../../src/utp/index.js'
import { blob, joinBlobs } from '../portal/support.js'
import { coded, expectBytes, outcome } from '../support/assertions.js'
import { MemoryNetwork } from '../support/memory-network.js'
import { Child } from '../support/processes.js'
import { Random } from '../support/random.js'
import { memoryDiscv5 } from '../utp/support.js'
import { messenger, next } from './support.js'

async function joined(
  count: number,
  optionsOf = (_i: number) => ({}),
  network = new MemoryNetwork(),
) {
  const all = Array.from({ length: count }, (_, i) => messenger(network, optionsOf(i)))
  const run = <Result>(promise: Promise<Result>) => network.clock.run(promise)
  for (const one of all.slice(1)) await run(one.bootstrap([all[0].discv5.local.record]))
  return { network, run, all }
}

async function drain(one: Messenger) {
  await one.close()
  const messages = []
  for await (const message of one) messages.push(message)
  return messages
}

test("the address is the key's Ethereum address", () => {
  const network = new MemoryNetwork()
  const discv5 = memoryDiscv5(network, { privateKey: fromHex('46'.repeat(32)) })
  // The key of the example in EIP-155.
  expect(messenger(network, {}, discv5).address).toBe('0x9d8a62f656a8d1615c1294fd71e9cfb3e4855a4f')
})

test('an address is checked against its checksum', () => {
  const good = '0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed'
  for (const input of [good, good.toLowerCase(), fromHex(good)])
    expect(parseAddress(input)).toEqual(fromHex(good))
  for (const input of [
    good.replace('aA', 'Aa'),
    good.slice(0, -1),
    good.slice(2),
    new Uint8Array(32),
  ]) {
    expect(() => parseAddress(input)).toThrow(coded('ERR_INVALID_ARGUMENT'))
  }
})

test('any of 40 nodes is reached by its address alone, and sees who sent', {
  timeout: 120_000,
}, async () => {
  const { run, all } = await joined(40)
  const sender = all[39]
  const [first] = sender.overlay.table.nearest(fromHex(all[0].address))
  for (const recipient of all.slice(0, -1)) {
    // Knowing one node alone, it has to look each recipient up.
    sender.overlay.table.clear()
    sender.overlay.table.add(first)
    await run(sender.send(recipient.address, 'hello', { to: recipient.address }))
    const expected = {
      from: sender.address,
      type: 'hello',
      body: { to: recipient.address },
      isRequest: false,
    }
    expect(await next(recipient)).toMatchObject(expected)
  }
})

test('bodies of every size around one packet arrive, and so does a large one', async () => {
  const { network, run, all } = await joined(2)
  const sizes = [...Array.from({ length: 60 }, (_, i) => 1110 + i), 0, (1 << 20) + 1]
  for (const size of sizes) {
    const body = network.random.bytes(size)
    await run(all[0].send(all[1].address, 'bytes', body))
    expectBytes((await next(all[1])).body as Uint8Array, body)
  }
  await network.clock.advance(1000)
  expect(network.clock.pending).toBe(0)
})

test('a hundred large messages at once wait their turn', async () => {
  const { run, all } = await joined(2)
  const body = new Uint8Array(5000)
  await run(
    Promise.all(
      Array.from({ length: 100 }, (_, i) => all[0].send(all[1].address, String(i), body)),
    ),
  )
  expect(new Set((await drain(all[1])).map(({ type }) => type)).size).toBe(100)
})

test('under loss and duplication, each message that is confirmed arrives exactly once', async () => {
  const { network, run, all } = await joined(2, undefined, new MemoryNetwork({ jitter: 20 }))
  network.loss = 0.1
  network.intercept = (transit) =>
    void (network.random.fraction() < 0.2 && network.carry({ ...transit }))
  const numbers = Array.from({ length: 60 }, (_, i) => i)
  for (const i of numbers)
    await run(all[0].send(all[1].address, 'n', [i, 'x'.repeat(i % 2 ? 5000 : 5)]))
  expect((await drain(all[1])).map(({ body }: any) => body[0])).toEqual(numbers)
})

describe('requests', () => {
  test('get their own replies, small or large, in any order', async () => {
    const { run, all } = await joined(3)
    const [, asker, server] = all
    const replies = Promise.all(
      [10, 100_000].map((size) => asker.request(server.address, 'fill', size)),
    )
    const requests = [await run(next(server)), await run(next(server))]
    for (const { reply, body } of requests.reverse()) await run(reply('x'.repeat(body as number)))
    expect(await run(replies)).toEqual(['x'.repeat(10), 'x'.repeat(100_000)])
  })

  test('can be rejected, time out, be aborted, and end with the messenger', async () => {
    const { run, all } = await joined(2)
    const [asker, server] = all
    const controller = new AbortController()
    const ask = async (options) => {
      const ending = asker.request(server.address, 'x', null, options).catch((error) => error)
      return { ending, request: await run(next(server)) }
    }
    const rejected = await ask({})
    await run(rejected.request.reject('not today'))
    expect(await rejected.ending).toMatchObject({
      code: 'ERR_REJECTED',
      message: expect.stringContaining('not today'),
    })
    const late = await ask({ timeout: 500 })
    expect(await run(late.ending)).toEqual(coded('ERR_TIMEOUT'))
    await expect(run(late.request.reply(1))).rejects.toThrow('no longer waits')
    const [aborted, closed] = [await ask(controller), await ask({})]
    controller.abort()
    expect(await aborted.ending).toEqual(coded('ERR_ABORTED'))
    await asker.close()
    expect(await closed.ending).toEqual(coded('ERR_CLOSED'))
  })

  test('are answered by nobody but their recipient', async () => {
    const { network, run, all } = await joined(3)
    const [asker, server, third] = all
    let id
    const talk = asker.discv5.talk.bind(asker.discv5)
    asker.discv5.talk = (node, protocol, payload, options) => {
      id ??= payload.slice(1, 9)
      return talk(node, protocol, payload, options)
    }
    const asking = asker.request(server.address, 'x')
    await network.clock.advance(100)
    const forged = encodeEnvelope({
      id,
      kind: 2,
      size: 1,
      type: new Uint8Array(),
      body: Uint8Array.of(1),
    })
    const statusFrom = async (one) => [
      ...(await run<Uint8Array>(one.overlay.request(asker.discv5.local.record, forged))),
    ]
    expect([await statusFrom(third), await statusFrom(server)]).toEqual([[5], [0]])
    expect(await asking).toBe(1)
  })

  test('from behind a NAT are answered where they came from', async () => {
    const { network, run, all } = await joined(2)
    const hidden = messenger(network)
    hidden.discv5.local.setExternalIp('30.9.9.9')
    await run(hidden.bootstrap([all[0].discv5.local.record]))
    const replying = next(all[1]).then(({ reply }) => reply('here'))
    const [answer] = await run(Promise.all([hidden.request(all[1].address, 'x'), replying]))
    expect(answer).toBe('here')
  })
})

test('an unknown, departed or cut-off recipient is unreachable, and the error says why', async () => {
  const { network, run, all } = await joined(4)
  const failure = (one, to) =>
    run<any>(one.send(to, 'x').catch((error) => `${error.code} ${error.message}`))
  const nobody = `0x${'12'.repeat(20)}`
  expect(await failure(all[1], nobody)).toBe(
    `ERR_UNREACHABLE cannot reach ${nobody}: no node has that address`,
  )
  await all[2].discv5.close()
  expect(await failure(all[1], all[2].address)).toMatch(/^ERR_UNREACHABLE .*no answer from/)
  expect(await failure(messenger(network), all[1].address)).toMatch(/^ERR_UNREACHABLE .*answers us/)
})

test('a recipient that leaves during a large message is unreachable', async () => {
  const { network, run, all } = await joined(2)
  const sending = all[0].send(all[1].address, 'x', new Uint8Array(500_000)).catch((error) => error)
  await network.clock.advance(80)
  await all[1].close()
  expect(await run(sending)).toEqual(coded('ERR_UNREACHABLE'))
})

test('a recipient that ends the stream without an answer is unreachable', async () => {
  const { network, run, all } = await joined(2)
  const [sender, { address, discv5 }] = all
  await all[1].close()
  const utp = new Utp(discv5, { clock: network.clock })
  onTestFinished(() => utp.close())
  discv5.handleTalk('msg1/main', (bytes, from) => {
    if (bytes[0] !== DELIVER) return undefined
    const { connectionId } = utp.accept(from).resume()
    return Uint8Array.of(Status.stream, connectionId >>> 8, connectionId)
  })
  await expect(run(sender.send(address, 'x', new Uint8Array(5000)))).rejects.toMatchObject({
    code: 'ERR_UNREACHABLE',
    cause: { code: 'ERR_INVALID_MESSAGE' },
  })
})

test('a recipient that has moved is found again', async () => {
  const { network, run, all } = await joined(4)
  const privateKey = network.random.bytes(32)
  for (const place of ['old', 'new']) {
    const mover = messenger(network, {}, memoryDiscv5(network, { privateKey }))
    await run(mover.bootstrap([all[0].discv5.local.record]))
    if (place === 'new') mover.overlay.table.clear()
    await run(all[3].send(mover.address, place))
    expect((await next(mover)).type).toBe(place)
    await mover.discv5.close()
    await network.clock.advance(1000)
  }
})

test('an address that is not allowed neither sends, receives nor is passed on', async () => {
  const banned = new Set<string>()
  const { run, all } = await joined(4, (i) =>
    i < 3 ? { allow: (address) => !banned.has(address) } : {},
  )
  const [a, b, , outsider] = all
  banned.add(outsider.address)
  await expect(run(outsider.send(a.address, 'x'))).rejects.toThrow(coded('ERR_UNREACHABLE'))
  await expect(run(a.send(outsider.address, 'x'))).rejects.toThrow(coded('ERR_DENIED'))
  expect(a.overlay.recordsNear(a.overlay.localKey, b.discv5.local.node)).toHaveLength(1)
  await run(b.send(a.address, 'allowed'))
  expect((await drain(a)).map(({ type }) => type)).toEqual(['allowed'])
})

test('a full inbox and a large body are refused with their own errors, for that sender alone', async () => {
  const { run, all } = await joined(3, (i) =>
    i === 0 ? { inboxSize: 40_000, maxBodySize: 9000 } : {},
  )
  const [recipient, eager, other] = all
  const send = (from, size) =>
    run<any>(from.send(recipient.address, 'x', new Uint8Array(size)).catch(({ code }) => code))
  expect(await send(eager, 9000)).toBe('ERR_MESSAGE_TOO_LARGE')
  expect([await send(eager, 1), await send(eager, 1), await send(eager, 1)]).toEqual([
    undefined,
    undefined,
    'ERR_BUSY',
  ])
  expect(await send(other, 1)).toBeUndefined()
  await next(recipient)
  expect(await send(eager, 1)).toBeUndefined()
})

test('unread messages take the memory that they are counted for, however large they decode', async () => {
  setFlagsFromString('--expose-gc')
  const collect = runInNewContext('gc')
  const heap = () => {
    collect()
    return process.memoryUsage().heapUsed
  }
  const { run, all } = await joined(2)
  // One byte each on the wire, and over 20 MiB in all as objects.
  const body = new Array(200_000).fill({})
  await run(all[0].send(all[1].address, 'warm-up', new Uint8Array(200_000)))
  await next(all[1])
  const before = heap()
  for (let i = 0; i < 4; i++) await run(all[0].send(all[1].address, 'x', body))
  expect(heap() - before).toBeLessThan(8 << 20)
  expect((await drain(all[1])).map(({ body }: any) => body.length)).toEqual(Array(4).fill(200_000))
})

test('a messenger and a Portal network share one node, and either outlives the other', async () => {
  const { network, run, all } = await joined(2)
  const [a, b] = all.map(({ discv5 }) => joinBlobs(discv5, { clock: network.clock }))
  const { key, content } = blob(50_000)
  a.store.put(key, content)
  await run(all[0].send(all[1].address, 'x', content))
  for (const one of all) await one.close()
  expectBytes((await run(b.net.findContent(a.record, key))).content, content)
})

describe('bodies', () => {
  test('keep their types', () => {
    const body = {
      list: [1, -1.5, 'é', null, true, undefined],
      wei: 2n ** 200n,
      small: -5n,
      at: new Date(1e12),
      [`k${'y'.repeat(40)}`]: {},
    }
    expect(decodeBody(encodeBody(body))).toEqual(body)
  })

  test.each([
    ['an array that claims 2^32 items', 'ddffffffff'],
    ['deep nesting', `${'91'.repeat(65)}01`],
    ['a record definition', 'd4724091a16101'],
    ['a shared reference', 'd6690000000190'],
    ['a cut-off string', 'a561'],
    ['trailing bytes', '0101'],
    ['nothing', ''],
  ])('with %s are refused', (_name, hex) => {
    expect(() => decodeBody(fromHex(hex))).toThrow(coded('ERR_INVALID_MESSAGE'))
  })

  test('cannot reach a prototype, and damage is a clean error', () => {
    const body: any = decodeBody(fromHex(`81a9${toHex(Buffer.from('__proto__'))}81a17801`))
    expect([body.x, Object.getPrototypeOf(body)]).toEqual([undefined, Object.prototype])
    const random = new Random('bodies')
    const bytes = encodeBody({ a: [1, 2n ** 70n, 'text', new Date(5)], b: random.bytes(9), c: 1e9 })
    const outcomes = Array.from({ length: 3000 }, () =>
      outcome(() => void decodeBody(random.mutate(bytes))),
    )
    expect(new Set(outcomes)).toEqual(new Set([undefined, 'ERR_INVALID_MESSAGE']))
  })

  test('that the recipient would refuse are refused to the sender', () => {
    const circular: any = {}
    circular.self = circular
    expect(() => encodeBody(circular)).toThrow(coded('ERR_INVALID_ARGUMENT'))
  })
})

test('the example runs, and its process ends by itself', async () => {
  const child = new Child(process.execPath, ['--import', 'tsx', 'examples/messenger.ts'])
  onTestFinished(() => void child.stop('SIGKILL'))
  const { status, stdout, stderr } = await child.finished
  expect([status, stderr]).toEqual([0, ''])
  expect(stdout.replaceAll(/0x[0-9a-f]{40}/g, 'ADDRESS').split('\n')).toEqual([
    'greeting from ADDRESS: hello',
    'Bob counted 100000 bytes',
    'cannot reach ADDRESS: no node has that address',
    '',
  ])
})
