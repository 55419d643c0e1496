import type { Command } from 'commander'
import { decodeRecord, parseRecord } from '../../enr/decode.js'
import { fromHex } from '../../io/hex.js'
import { printRecord } from '../describe.js'
import { jsonOption } from '../options.js'
import type { OutputOptions } from '../output.js'

const HEX = /^(?:0x)?[0-9a-f]+$/i

function decode(input: string, options: OutputOptions): void {
  const text = input.trim()
  printRecord(options, HEX.test(text) ? decodeRecord(fromHex(text)) : parseRecord(text))
}

export function addEnr(program: Command): void {
  program
    .command('enr')
    .description('work with node records')
    .command('decode')
    .description('verify a record and print what it says')
    .argument('<record>', 'its text form, enr:..., or its RLP in hex')
    .addOption(jsonOption())
    .action(decode)
}
