import type { Command } from 'commander'
import type { BlockHeader } from '../../block/header.js'
import { mainnet } from '../../chains/known.js'
import { type NodeInfo, toNodeInfo } from '../../enr/node-info.js'
import type { EthSession } from '../../eth/session.js'
import { toHex } from '../../io/hex.js'
import { equalBytes } from '../../kernels/bytes.js'
import { chosenChain } from '../chain-options.js'
import { addSessionOptions, type SessionOptions, withEthSession } from '../eth-session.js'
import { argument, integer, jsonOption, unsigned64 } from '../options.js'
import { type OutputOptions, printResult } from '../output.js'

interface HeadersOptions extends OutputOptions, SessionOptions {
  from: bigint
  count: number
}

/** The most that geth returns at once. */
const BATCH = 1024

function printHeader(options: OutputOptions, header: BlockHeader): void {
  const { number, hash, parentHash, timestamp, stateRoot, transactionsRoot, receiptsRoot } = header
  const { gasUsed, gasLimit, baseFeePerGas, raw } = header
  const roots = { stateRoot, transactionsRoot, receiptsRoot }
  printResult(
    options,
    { number, hash, parentHash, timestamp, ...roots, gasUsed, gasLimit, baseFeePerGas, rlp: raw },
    `${number}  0x${toHex(hash)}  time ${timestamp}  gas ${gasUsed}`,
  )
}

async function fetchAll(session: EthSession, options: HeadersOptions): Promise<void> {
  let last: BlockHeader | undefined
  for (let done = 0; done < options.count; ) {
    const start = options.from + BigInt(done)
    const limit = Math.min(BATCH, options.count - done)
    const headers = await session.getBlockHeaders({ start, limit })
    if (headers.length === 0) throw new Error(`the peer has no header for block ${start}`)
    for (const header of headers) {
      if (last !== undefined && !equalBytes(header.parentHash, last.hash)) {
        throw new Error(`the peer's block ${header.number} is not a child of the one before it`)
      }
      printHeader(options, header)
      last = header
    }
    done += headers.length
  }
}

async function headers(node: NodeInfo, options: HeadersOptions): Promise<void> {
  const chain = await chosenChain(options, mainnet)
  await withEthSession(node, chain, options, (session) => fetchAll(session, options))
}

export function addHeaders(program: Command): void {
  const command = program
    .command('headers')
    .description('fetch block headers from a node of mainnet, or of the chain that is named')
    .argument('<node>', 'an enode URL or a record', argument(toNodeInfo))
    .requiredOption('--from <number>', 'the first block; required', unsigned64)
    .option('--count <number>', 'how many', integer(1, Number.MAX_SAFE_INTEGER), 1)
  addSessionOptions(command).addOption(jsonOption()).action(headers)
}
