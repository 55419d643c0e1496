import type { Command } from 'commander'
import type { Chain } from '../../chains/chain.js'
import { formatEnode } from '../../enr/enode.js'
import { toNodeInfo } from '../../enr/node-info.js'
import type { Status } from '../../eth/status.js'
import { toHex, withoutKeys } from '../../io/hex.js'
import { toEthwireError } from '../../kernels/errors.js'
import { formatCapability } from '../../rlpx/hello.js'
import { addChainOptions, type ChainOptions, chosenChain } from '../chain-options.js'
import { type ListEntry, readNodeList, splitEntries } from '../node-list.js'
import { jsonOption, repeated, timeoutOption, UsageError } from '../options.js'
import { ExitCode, type OutputOptions, printResult } from '../output.js'
import { describeFork, type Probe, probe } from '../probe.js'

/** Keeps a long list within the usual limit on descriptors. */
const MAX_CONCURRENT_DIALS = 128
/** Of a bad entry. The longest record has 404 characters. */
const MAX_SHOWN = 512

interface HandshakeOptions extends OutputOptions, ChainOptions {
  timeout: number
  remote?: string[]
  file?: string[]
}

function describeStatus(status: Status, chain: Chain | undefined): string {
  const { version, networkId, forkId, latestBlock, latestHash } = status
  const head = `${latestBlock ?? ''} 0x${toHex(latestHash)}`.trim()
  return `eth/${version}, network ${networkId}, fork ${describeFork(forkId, chain)}, head ${head}`
}

async function tryEntry(
  { text, place }: ListEntry,
  chain: Chain | undefined,
  options: HandshakeOptions,
): Promise<void> {
  // A key file may have been given for the list.
  let node = withoutKeys(text).slice(0, MAX_SHOWN)
  let said: Probe
  try {
    const target = toNodeInfo(text)
    node = formatEnode(target)
    said = await probe(target, chain, options.timeout)
  } catch (thrown) {
    said = { error: toEthwireError(thrown) }
  }
  const { hello, status } = said
  const error = said.error && [place, said.error.message].filter(Boolean).join(': ')
  const capabilities = hello?.capabilities.map(formatCapability)
  const details = [
    hello && `${hello.clientId}  ${capabilities?.join(' ')}`,
    status && describeStatus(status, chain),
    error,
  ]
  printResult(
    options,
    {
      node,
      ok: !error,
      clientId: hello?.clientId,
      capabilities,
      status,
      error,
      code: said.error?.code,
    },
    `${error ? 'failed' : 'ok    '}  ${node}`,
    ...details.filter(Boolean).map((line) => `        ${line}`),
  )
  if (error) process.exitCode = ExitCode.failed
}

async function handshake(nodes: string[], options: HandshakeOptions): Promise<void> {
  const entries: ListEntry[] = [...nodes, ...(options.remote ?? [])]
    .flatMap(splitEntries)
    .map((text) => ({ text }))
  for (const file of options.file ?? []) {
    for (const entry of await readNodeList(file)) entries.push(entry)
  }
  if (entries.length === 0) {
    const where = options.file
      ? `in ${options.file.join(', ')}`
      : 'given: name a node, or use --file'
    throw new UsageError(`no nodes ${where}`)
  }
  const chain = await chosenChain(options, undefined)
  const waiting = entries.values()
  const dialInTurn = async (): Promise<void> => {
    for (const entry of waiting) await tryEntry(entry, chain, options)
  }
  await Promise.all(Array.from({ length: MAX_CONCURRENT_DIALS }, dialInTurn))
}

export function addHandshake(program: Command): void {
  const command = program
    .command('handshake')
    .description('dial nodes and print what each says about itself; with a chain, its Status too')
    .argument('[node...]', 'enode URLs or records')
    .option('-r, --remote <node>', 'a node to dial; may be repeated', repeated)
    .option('-f, --file <file>', 'a file of nodes, one a line; may be repeated', repeated)
  addChainOptions(command)
    .addOption(timeoutOption(5000, 'time allowed for each node'))
    .addOption(jsonOption())
    .action(handshake)
}
