import type { Command } from 'commander'
import { keccak256 } from '../../crypto/keccak.js'
import { generatePrivateKey, publicKeyOf } from '../../crypto/private-keys.js'
import { formatEnode, parseEnode } from '../../enr/enode.js'
import { readKeyFile, writeKeyFile } from '../../node/key-file.js'
import { printFacts } from '../describe.js'
import { integer, jsonOption, UsageError } from '../options.js'
import type { OutputOptions } from '../output.js'

interface KeyCommandOptions extends OutputOptions {
  host: string
  port: number
}

function publicFacts(
  privateKey: Uint8Array,
  { host, port }: KeyCommandOptions,
): Parameters<typeof printFacts>[1] {
  const publicKey = publicKeyOf(privateKey)
  const url = formatEnode({ publicKey, host, tcpPort: port, udpPort: port })
  try {
    // Reading the URL back refuses a host that no client could.
    return { nodeId: keccak256(publicKey), publicKey, enode: formatEnode(parseEnode(url)) }
  } catch {
    throw new UsageError('--host must be an IP address or a host name')
  }
}

async function generate(file: string, options: KeyCommandOptions): Promise<void> {
  const privateKey = generatePrivateKey()
  const facts = publicFacts(privateKey, options)
  await writeKeyFile(file, privateKey)
  printFacts(options, facts)
}

async function show(file: string, options: KeyCommandOptions): Promise<void> {
  printFacts(options, publicFacts(await readKeyFile(file), options))
}

export function addKey(program: Command): void {
  const key = program.command('key').description("work with key files in geth's nodekey format")
  const add = (name: string, description: string): Command =>
    key
      .command(name)
      .description(description)
      .argument('<file>', 'the key file')
      .option('--host <host>', 'the host to put in the enode URL', '127.0.0.1')
      .option('-p, --port <port>', 'the port to put in the enode URL', integer(0, 65_535), 30_303)
      .addOption(jsonOption())
  add('generate', 'write a new key; an existing file is never replaced').action(generate)
  add('show', 'print the node id, public key and enode URL of a key').action(show)
}
