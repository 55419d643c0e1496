import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { setImmediate } from 'node:timers/promises'
import { onTestFinished } from 'vitest'
import { Random } from '../../support/random.js'

async function relay(from, to, random) {
  try {
    for await (const bytes of from.iterator({ destroyOnReturn: false })) {
      for (const piece of random.split(bytes, Math.min(bytes.length, 60_000))) {
        await new Promise((written) => to.write(piece, written))
        // Lets the reader take this piece before the next one joins it.
        await setImmediate()
      }
    }
    to.end()
  } catch {
    to.destroy()
  }
}

/** A loopback port that forwards to another one, in pieces of random sizes both ways. */
export async function chunkingProxy(port, seed) {
  const options = { noDelay: true, allowHalfOpen: true }
  const server = createServer(options, (near) => {
    const far = connect({ host: '127.0.0.1', port, ...options })
    for (const socket of [near, far]) socket.on('error', () => {})
    relay(near, far, new Random(`${seed} out`))
    relay(far, near, new Random(`${seed} back`))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  return server.address().port
}
