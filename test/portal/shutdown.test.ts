import { expect, test } from 'vitest'
import { temporaryFolder } from '../support/assertions.js'
import { runScript } from '../support/processes.js'

/** A script that gets two nodes with disk stores into the middle of a lookup's and a message's transfer. */
function inMidTransfer(): string {
  return `
    import { generatePrivateKey } from 'ethwire/crypto'
    import { createDiscv5 } from 'ethwire/discv5'
    import { Messenger } from 'ethwire/overlay'
    import { openDiskStore, Portal } from 'ethwire/portal'
    const nodes = []
    for (const folder of ${JSON.stringify([temporaryFolder(), temporaryFolder()])}) {
      const discv5 = await createDiscv5({ privateKey: generatePrivateKey(), host: '127.0.0.1' })
      const store = await openDiskStore(folder, { localId: discv5.local.record.id })
      const portal = new Portal(discv5, { chain: { chainId: 1 } })
      const net = portal.join({ protocol: 'any', validate: () => true }, { store, timeout: 20000 })
      nodes.push({ discv5, store, portal, net, messenger: new Messenger(discv5, { timeout: 20000 }) })
    }
    const [server, client] = nodes
    await server.net.put(Uint8Array.of(1), new Uint8Array(8 << 20))
    for (const part of [client.net, client.messenger]) await part.bootstrap([server.discv5.local.record])
    const calls = [
      client.net.get(Uint8Array.of(1)),
      client.messenger.send(server.messenger.address, 'large', new Uint8Array(8 << 20)),
    ].map((call) => call.catch(({ code }) => code))
    while (client.discv5.stats().received < 200) await new Promise(setImmediate)`
}

test('a process that closes its nodes in mid-transfer ends by itself', async () => {
  const ended = await runScript(`${inMidTransfer()}
    await Promise.all([client, server].flatMap(({ portal, messenger }) => [portal.close(), messenger.close()]))
    for (const { store, discv5 } of nodes) await Promise.all([store.close(), discv5.close()])
    console.log(...(await Promise.all(calls)), process.getActiveResourcesInfo().includes('Timeout'))`)
  expect(ended).toEqual({ status: 0, stdout: 'ERR_CLOSED ERR_CLOSED false\n', stderr: '' })
})

test('a Worker that is terminated in mid-transfer, while it writes to its store, takes nothing with it', async () => {
  const source = `${inMidTransfer()}
    const { parentPort } = await import('node:worker_threads')
    for (let i = 0; ; i++) {
      const writing = server.store.put(new Uint8Array(32).fill(i), new Uint8Array(1000))
      if (i === 3) parentPort.postMessage('busy')
      await writing
    }`
  const ended = await runScript(`
    import { once } from 'node:events'
    import { Worker } from 'node:worker_threads'
    const worker = new Worker(${JSON.stringify(source)}, { eval: true })
    await once(worker, 'message')
    await worker.terminate()
    console.log('terminated')`)
  expect(ended).toEqual({ status: 0, stdout: 'terminated\n', stderr: '' })
})
