import { toHex } from '../../../src/io/hex.js'
import { Child, goProgram } from '../../support/processes.js'

/** A value as geth's JSON has it: bytes and bigints in 0x hex. */
export function asGethJson(value: unknown): any {
  const text = JSON.stringify(value, (_, item) => {
    if (item instanceof Uint8Array) return `0x${toHex(item)}`
    return typeof item === 'bigint' ? `0x${item.toString(16)}` : item
  })
  return text === undefined ? undefined : JSON.parse(text)
}

/** Puts questions to a Go program that calls `lines.Answer`. */
export async function askGo(program: string, ...questions: object[]): Promise<any[]> {
  const child = new Child(goProgram(program), [])
  for (const question of questions) child.writeLine(JSON.stringify(asGethJson(question)))
  child.process.stdin.end()
  const answers: unknown[] = []
  while (answers.length < questions.length) answers.push(await child.readJson())
  await child.finished
  return answers
}
