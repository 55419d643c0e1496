import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { availableParallelism } from 'node:os'
import { packageRoot } from './native-tree.js'

export type Command = readonly [program: string, ...args: string[]]
export type Variables = Record<string, string>

/** Runs a command in the package. Resolves to what it printed, and rejects with that if it fails. */
export async function run([program, ...args]: Command, variables: Variables = {}): Promise<string> {
  const child = spawn(program, args, { cwd: packageRoot, env: { ...process.env, ...variables } })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output += text
    })
  }
  const [status, signal] = await once(child, 'close')
  if (status !== 0) throw new Error(`${program} ended with ${status ?? signal}:\n${output}`)
  return output
}

/** Works on as many items at a time as there are cores. */
export async function inParallel<Item>(
  items: readonly Item[],
  work: (item: Item) => Promise<unknown>,
): Promise<void> {
  const waiting = items.values()
  const takeItems = async (): Promise<void> => {
    for (const item of waiting) await work(item)
  }
  await Promise.all(Array.from({ length: availableParallelism() }, takeItems))
}
