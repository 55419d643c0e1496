import type { Command } from 'commander'
import { generatePrivateKey } from '../../crypto/private-keys.js'
import { formatEnode, parseEnode } from '../../enr/enode.js'
import { toEthwireError } from '../../kernels/errors.js'
import { dial } from '../../rlpx/dial.js'
import { formatCapability } from '../../rlpx/hello.js'
import { type ListEntry, readNodeList, splitEntries } from '../node-list.js'
import { jsonOption, repeated, timeoutOption } from '../options.js'
import { ExitCode, type OutputOptions, printResult } from '../output.js'

/** Keeps a long list within the usual limit on descriptors. */
const MAX_CONCURRENT_DIALS = 128

interface HandshakeOptions extends OutputOptions {
  timeout: number
  remote?: string[]
  file?: string[]
}

async function tryEntry({ text, place }: ListEntry, options: HandshakeOptions): Promise<void> {
  let node = text
  try {
    const enode = parseEnode(text)
    node = formatEnode(enode)
    const privateKey = generatePrivateKey()
    const peer = await dial(enode, { privateKey, handshakeTimeout: options.timeout })
    const { clientId } = peer.hello
    const capabilities = peer.hello.capabilities.map(formatCapability)
    const record = { node, ok: true, clientId, capabilities }
    printResult(
      options,
      record,
      `ok      ${node}`,
      `        ${clientId}  ${capabilities.join(' ')}`,
    )
    await peer.close()
  } catch (thrown) {
    const { code, message } = toEthwireError(thrown)
    const error = place === undefined ? message : `${place}: ${message}`
    printResult(options, { node, ok: false, error, code }, `failed  ${node}`, `        ${error}`)
    process.exitCode = ExitCode.failed
  }
}

async function handshake(
  nodes: string[],
  options: HandshakeOptions,
  command: Command,
): Promise<void> {
  const entries: ListEntry[] = [...nodes, ...(options.remote ?? [])]
    .flatMap(splitEntries)
    .map((text) => ({ text }))
  for (const file of options.file ?? []) {
    for (const entry of await readNodeList(file)) entries.push(entry)
  }
  if (entries.length === 0) {
    const where = options.file ? `in ${options.file.join(', ')}` : 'given: use -r ENODE or -f FILE'
    command.error(`error: no nodes ${where}`)
  }
  const waiting = entries.values()
  const dialInTurn = async (): Promise<void> => {
    for (const entry of waiting) await tryEntry(entry, options)
  }
  await Promise.all(Array.from({ length: MAX_CONCURRENT_DIALS }, dialInTurn))
}

export function addHandshake(program: Command): void {
  program
    .command('handshake')
    .description('dial nodes and print what each says about itself')
    .argument('[enode...]', 'nodes to dial')
    .option('-r, --remote <enode>', 'a node to dial; may be repeated', repeated)
    .option('-f, --file <file>', 'a file of nodes, one a line; may be repeated', repeated)
    .addOption(timeoutOption(5000, 'time allowed for each node'))
    .addOption(jsonOption())
    .action(handshake)
}
