// Reads the commands, arguments and flags of `ethwire` from its definition.
import { mock } from 'node:test'
import { type Argument, Command, type Option } from 'commander'
import { runProgram } from '../../src/cli/program.js'

/** The program as it is when it starts to read its command line. */
export async function definedProgram(): Promise<Command> {
  const parse = mock.method(Command.prototype, 'parseAsync', async () => {})
  await runProgram([])
  const program = parse.mock.calls[0]?.this as Command
  parse.mock.restore()
  return program
}

function lineOf(usage: string, { argChoices, defaultValue }: Argument | Option): string {
  const choices = argChoices === undefined ? '' : `, one of ${argChoices.join(' ')}`
  const shown = typeof defaultValue === 'object' ? JSON.stringify(defaultValue) : defaultValue
  return `    ${usage}${choices}${shown === undefined ? '' : `, default ${shown}`}\n`
}

/** A paragraph for the command, and one for each below it. */
export function describeCommand(command: Command, parents = ''): string {
  const name = parents + [command.name(), ...command.aliases()].join('|')
  const operands = command.registeredArguments.map((each) => {
    const inner = each.name() + (each.variadic ? '...' : '')
    return lineOf(each.required ? `<${inner}>` : `[${inner}]`, each)
  })
  const flags = command.options.map((each) =>
    lineOf(each.flags + (each.mandatory ? ', required' : ''), each),
  )
  const children = command.commands.map((child) => describeCommand(child, `${name} `))
  return [`${name}\n${operands.join('')}${flags.sort().join('')}`, ...children.sort()].join('\n')
}
