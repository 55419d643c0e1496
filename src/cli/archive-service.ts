import type { ExecutionArchive } from '../archive/execution-archive.js'
import { openExecutionArchive } from '../archive/open.js'
import { serveArchive } from '../archive/serve.js'
import type { Chain } from '../chains/chain.js'
import { knownChains } from '../chains/known.js'
import type { EthOptions } from '../eth/protocol.js'
import { toHex } from '../io/hex.js'
import { equalBytes } from '../kernels/bytes.js'
import { networkOf } from './archive-options.js'
import { printProblem } from './output.js'
import { withProgress } from './progress.js'

/** An open archive, and the options with which eth serves it. */
export interface History {
  readonly archive: ExecutionArchive
  readonly ethOptions: EthOptions
}

async function chainOf(archive: ExecutionArchive, named: Chain | undefined): Promise<Chain> {
  const genesis = (await archive.getHeader(0))?.hash
  const network = networkOf(archive)
  const fits = ({ genesisHash, name }: Chain): boolean =>
    genesis ? equalBytes(genesis, genesisHash) : name === network
  const chain = named ?? knownChains.find(fits)
  if (chain === undefined) {
    throw new Error('the archive is of no known chain: use --network or --genesis')
  }
  if (genesis === undefined || fits(chain)) return chain
  throw new Error(`the archive's genesis block, 0x${toHex(genesis)}, is not that of ${chain.name}`)
}

/** Opens a file or a folder to be served. If no chain is named, the archive must tell. */
export async function openHistory(path: string, named: Chain | undefined): Promise<History> {
  // A genesis file does not say what its network is called.
  const network = knownChains.find(({ name }) => name === named?.name)?.name
  const archive = await openExecutionArchive(path, { network })
  try {
    const chain = await chainOf(archive, named)
    const service = await withProgress('indexed', archive.count, (onProgress) =>
      serveArchive(archive, { onProgress, onError: ({ message }) => printProblem(message) }),
    )
    return { archive, ethOptions: { chain, ...service } }
  } catch (error) {
    await archive.close()
    throw error
  }
}
