import { Command, CommanderError } from 'commander'
import { VERSION } from '../io/version.js'
import { addArchive } from './commands/archive.js'
import { addCrawl } from './commands/crawl.js'
import { addDiscv4 } from './commands/discv4.js'
import { addDiscv5 } from './commands/discv5.js'
import { addDns } from './commands/dns.js'
import { addEnr } from './commands/enr.js'
import { addHandshake } from './commands/handshake.js'
import { addHeaders } from './commands/headers.js'
import { addInfo } from './commands/info.js'
import { addKey } from './commands/key.js'
import { addListen } from './commands/listen.js'
import { addPortal } from './commands/portal.js'
import { ExitCode } from './output.js'

/** Runs one command line. Wrong usage sets the exit code; a failed operation throws or sets it. */
export async function runProgram(argv: readonly string[]): Promise<void> {
  const program = new Command('ethwire')
    .description("Tools for Ethereum's peer-to-peer protocols")
    .version(VERSION)
    .exitOverride()
  addListen(program)
  addHandshake(program)
  addHeaders(program)
  addCrawl(program)
  addArchive(program)
  addDiscv4(program)
  addDiscv5(program)
  addPortal(program)
  addDns(program)
  addEnr(program)
  addKey(program)
  addInfo(program)
  try {
    await program.parseAsync(argv)
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error
    if (error.exitCode !== 0) process.exitCode = ExitCode.usage
  }
}
