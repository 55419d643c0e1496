import { generatePrivateKey } from '../crypto/private-keys.js'
import { throwIfAborted, type WaitOptions } from '../io/wait.js'
import { checkBytes } from '../kernels/checks.js'
import type { EthwireError } from '../kernels/errors.js'
import { DataDir } from './data-dir.js'
import { NO_MEMORY } from './database.js'
import { Engine } from './engine.js'
import { EthwireNode } from './node.js'
import type { NodeOptions } from './options.js'

function emitWarning({ message, code }: EthwireError): void {
  process.emitWarning(message, { code })
}

/**
 * Starts a node. It contacts nobody but the network, bootnodes and peers that the options name, the
 * nodes that `dataDir` remembers, and those that they lead to. `signal` aborts the start alone. If
 * the start fails, nothing is left open.
 */
export async function createNode({
  signal,
  ...options
}: NodeOptions & WaitOptions = {}): Promise<EthwireNode> {
  throwIfAborted(signal)
  if (options.privateKey !== undefined) {
    checkBytes(options.privateKey, 'privateKey', 32)
    // Every dial needs it, and the caller may wipe theirs.
    options.privateKey = new Uint8Array(options.privateKey)
  }
  const warn = options.onWarning ?? emitWarning
  const dataDir = options.dataDir === undefined ? undefined : await DataDir.open(options.dataDir)
  const release = async (): Promise<void> => dataDir?.close()
  let engine: Engine | undefined
  try {
    const memory = (await dataDir?.load(warn)) ?? NO_MEMORY
    const privateKey = options.privateKey ?? (await dataDir?.key()) ?? generatePrivateKey()
    engine = new Engine(options, { privateKey, dataDir, memory, warn })
    const node = new EthwireNode(engine, release)
    await engine.start()
    throwIfAborted(signal)
    return node
  } catch (error) {
    await engine?.stop()
    await release()
    throw error
  }
}
