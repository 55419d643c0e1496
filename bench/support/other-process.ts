// Contenders in another process. It reads a number of milliseconds on each line, works for that
// long, and answers with its figure.
import { existsSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { Child, goProgram } from '../../test/support/processes.js'
import type { Contender, Runner } from './case.js'

function sampledBy(child: Child): Runner {
  return {
    async sample(ms: number): Promise<number> {
      child.writeLine(String(ms))
      return Number(await child.readLine())
    },
    close(): Promise<unknown> {
      child.process.stdin.end()
      return child.finished
    },
  }
}

/** A program of the Go module that calls `bench.Serve`. */
export function startGo(program: string, args: readonly string[]): Runner | string {
  if (!existsSync(goProgram(program))) return 'needs Go'
  return { ...sampledBy(new Child(goProgram(program), args)), isCompiled: true }
}

/** Starts the first contender of a case in a new process. */
export function startApart(
  fileUrl: string,
  caseName: string,
  env?: Record<string, string>,
): Runner {
  const server = fileURLToPath(new URL('serve-samples.ts', import.meta.url))
  const args = [...process.execArgv, server, fileUrl, caseName]
  return sampledBy(new Child(process.execPath, args, { env }))
}

/** The first contender of a case, run again on the portable backend. */
export function onPortableBackend(fileUrl: string, caseName: string): Contender {
  const env = { ETHWIRE_BACKEND: 'portable' }
  return { name: 'ethwire, portable', start: () => startApart(fileUrl, caseName, env) }
}
