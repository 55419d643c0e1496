import type { Command } from 'commander'
import { VERSION } from '../../io/version.js'
import { backend } from '../../kernels/index.js'
import { jsonOption } from '../options.js'
import { type OutputOptions, printResult } from '../output.js'

export function addInfo(program: Command): void {
  program
    .command('info')
    .description('show the backend and the CPU level in use')
    .addOption(jsonOption())
    .action((options: OutputOptions) => {
      const facts = {
        version: VERSION,
        backend: backend.name,
        cpu: backend.cpu,
        ifma: backend.ifma,
        node: process.version,
        platform: `${process.platform}-${process.arch}`,
      }
      const lines = Object.entries(facts).map(([name, value]) => `${name.padEnd(9)}${value}`)
      printResult(options, facts, ...lines)
    })
}
