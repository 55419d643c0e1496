import type { Command } from 'commander'
import type { BlockHeader } from '../../block/header.js'
import { mainnet } from '../../chains/known.js'
import { type NodeInfo, toNodeInfo } from '../../enr/node-info.js'
import { eth } from '../../eth/protocol.js'
import type { EthSession } from '../../eth/session.js'
import { toHex } from '../../io/hex.js'
import { equalBytes } from '../../kernels/bytes.js'
import { dial } from '../../rlpx/dial.js'
import { addChainOptions, type ChainOptions, chosenChain } from '../chain-options.js'
import { chosenKey, type KeyOptions, keyOption } from '../identity.js'
import { argument, integer, jsonOption, timeoutOption, unsigned64 } from '../options.js'
import { type OutputOptions, printResult } from '../output.js'

interface HeadersOptions extends OutputOptions, ChainOptions, KeyOptions {
  from: bigint
  count: number
  timeout: number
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
  const { timeout } = options
  const protocol = eth({ chain: await chosenChain(options, mainnet), requestTimeout: timeout })
  const privateKey = await chosenKey(options)
  const peer = await dial(node, { privateKey, protocols: [protocol], handshakeTimeout: timeout })
  await fetchAll(peer.use(protocol), options).finally(() => peer.close())
}

export function addHeaders(program: Command): void {
  const command = program
    .command('headers')
    .description('fetch block headers from a node of mainnet, or of the chain that is named')
    .argument('<node>', 'an enode URL or a record', argument(toNodeInfo))
    .requiredOption('--from <number>', 'the first block', unsigned64)
    .option('--count <number>', 'how many', integer(1, Number.MAX_SAFE_INTEGER), 1)
  addChainOptions(command)
    .addOption(keyOption())
    .addOption(timeoutOption(10_000, 'time allowed for the handshake, and for each reply'))
    .addOption(jsonOption())
    .action(headers)
}
