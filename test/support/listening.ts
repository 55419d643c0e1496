import { onTestFinished } from 'vitest'
import { Child, cliPath } from './processes.js'

export interface Listening {
  child: Child
  enode: string
  enr: string
  nodeId: string
}

/** Starts `ethwire listen` on a free loopback port, for the length of the test. */
export async function startListen(...args: string[]): Promise<Listening> {
  const common = ['listen', '--host', '127.0.0.1', '--port', '0', '--json']
  const child = new Child(process.execPath, [cliPath, ...common, ...args])
  onTestFinished(async () => void (await child.stop('SIGKILL')))
  return { child, ...(await child.readJson<Omit<Listening, 'child'>>()) }
}
