import { Command, CommanderError } from 'commander'
import { VERSION } from '../io/version.js'
import { UsageError } from './options.js'
import { ExitCode, printUsageError } from './output.js'

const HINT = '(add --help to see the usage)'

/** In the order of the help. */
const COMMANDS = new Map<string, () => Promise<(program: Command) => void>>([
  ['listen', async () => (await import('./commands/listen.js')).addListen],
  ['handshake', async () => (await import('./commands/handshake.js')).addHandshake],
  ['headers', async () => (await import('./commands/headers.js')).addHeaders],
  ['crawl', async () => (await import('./commands/crawl.js')).addCrawl],
  ['archive', async () => (await import('./commands/archive.js')).addArchive],
  ['discv4', async () => (await import('./commands/discv4.js')).addDiscv4],
  ['discv5', async () => (await import('./commands/discv5.js')).addDiscv5],
  ['portal', async () => (await import('./commands/portal.js')).addPortal],
  ['dns', async () => (await import('./commands/dns.js')).addDns],
  ['enr', async () => (await import('./commands/enr.js')).addEnr],
  ['key', async () => (await import('./commands/key.js')).addKey],
  ['info', async () => (await import('./commands/info.js')).addInfo],
])

/** Runs one command line. Wrong usage sets the exit code; a failed operation throws or sets it. */
export async function runProgram(argv: readonly string[]): Promise<void> {
  const program = new Command('ethwire')
    .description("Tools for Ethereum's peer-to-peer protocols")
    .version(VERSION)
    .configureOutput({ outputError: printUsageError })
    .showHelpAfterError(HINT)
    .exitOverride()
  // Loading only the command that is named shortens the start.
  const named = COMMANDS.get(argv[2] ?? '')
  for (const load of named ? [named] : COMMANDS.values()) (await load())(program)
  try {
    await program.parseAsync(argv)
  } catch (error) {
    if (error instanceof UsageError) printUsageError(`error: ${error.message}\n${HINT}\n`)
    else if (!(error instanceof CommanderError)) throw error
    else if (error.exitCode === 0) return
    process.exitCode = ExitCode.usage
  }
}
