import { onTestFinished } from 'vitest'
import { Messenger } from '../../src/overlay/index.js'
import type { MemoryNetwork } from '../support/memory-network.js'
import { memoryDiscv5, simulated } from '../utp/support.js'

export function messenger(network: MemoryNetwork, options = {}, discv5 = memoryDiscv5(network)) {
  const made = new Messenger(discv5, { ...simulated(network), ...options })
  onTestFinished(() => made.close())
  return Object.assign(made, { discv5 })
}

export async function next(one: Messenger) {
  return (await one.messages().next()).value!
}
