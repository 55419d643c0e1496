import type { Chain } from '../chains/chain.js'
import { type ForkId, forkNameOf } from '../chains/fork-id.js'
import { knownChains } from '../chains/known.js'
import { generatePrivateKey } from '../crypto/private-keys.js'
import type { Enode } from '../enr/enode.js'
import { eth } from '../eth/protocol.js'
import { type Status, StatusError } from '../eth/status.js'
import { toHex } from '../io/hex.js'
import { type EthwireError, toEthwireError } from '../kernels/errors.js'
import { dial } from '../rlpx/dial.js'
import type { Hello } from '../rlpx/hello.js'

/** All that a node said before the connection ended or failed. */
export interface Probe {
  hello?: Hello | undefined
  status?: Status | undefined
  error?: EthwireError
}

/** Dials a node, exchanges Status too if there is a chain, and leaves. It never rejects. */
export async function probe(
  node: Enode,
  chain: Chain | undefined,
  handshakeTimeout: number,
  signal?: AbortSignal,
): Promise<Probe> {
  const protocol = chain && eth({ chain })
  let hello: Hello | undefined
  try {
    const peer = await dial(node, {
      privateKey: generatePrivateKey(),
      protocols: protocol && [protocol],
      admit: (admitted) => {
        hello = admitted.hello
        return undefined
      },
      handshakeTimeout,
      signal,
    })
    void peer.close()
    return { hello, status: protocol && peer.use(protocol).status }
  } catch (thrown) {
    const error = toEthwireError(thrown)
    if (error.code === 'ERR_USELESS_PEER') hello = error.cause as Hello
    return { hello, status: error instanceof StatusError ? error.theirs : undefined, error }
  }
}

/** Such as "mainnet osaka"; the bare hash for a fork of no chain that we know. */
export function describeFork(forkId: ForkId, chain: Chain | undefined): string {
  for (const candidate of chain ? [chain, ...knownChains] : knownChains) {
    const name = forkNameOf(candidate, forkId)
    if (name !== undefined) return `${candidate.name} ${name}`
  }
  return `0x${toHex(forkId.hash)}`
}
