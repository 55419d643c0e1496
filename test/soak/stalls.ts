// Blocks the event loop now and then, without using the processor.
import { setTimeout as sleep } from 'node:timers/promises'
import type { Random } from '../support/random.js'
import { NODE_LIMITS } from './roles.js'
import { note } from './tally.js'

const { pingInterval, pingTimeout } = NODE_LIMITS

function block(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms)
}

/**
 * The worst moment is just after every Ping has left, with no Pong read. A first stall brings all
 * the Pings due together, and the timer of the second is next in line.
 */
function outlastTimeouts(): void {
  setTimeout(() => {
    const start = performance.now()
    block(pingTimeout + 300)
    if (performance.now() - start > pingTimeout) note('long stalls')
  }, pingInterval + 10)
  block(pingInterval + 20)
}

export async function stallNowAndThen(random: Random, signal: AbortSignal): Promise<void> {
  for (let round = 0; ; round++) {
    await sleep(2000 + random.below(3000), undefined, { signal }).catch(() => {})
    if (signal.aborted) return
    if (round % 8 === 1) {
      outlastTimeouts()
    } else {
      block(20 + random.below(400))
      note('short stalls')
    }
  }
}
