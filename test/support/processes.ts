import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process'
import { fileURLToPath } from 'node:url'

export const projectRoot: string = fileURLToPath(new URL('../..', import.meta.url))
export const cliPath: string = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))

/** A program of the Go module, once `npm run build:go` has built it. */
export function goProgram(name: string): string {
  return fileURLToPath(new URL(`../interop/go/bin/${name}`, import.meta.url))
}

export interface ProcessOptions {
  env?: Record<string, string>
  cwd?: string
}

export interface Finished {
  status: number | null
  stdout: string
  stderr: string
}

/** A child process that is spoken to in lines. */
export class Child {
  readonly process: ChildProcessWithoutNullStreams
  /** Resolves when the process has ended, however it did. */
  readonly finished: Promise<Finished>
  #read = 0
  #ended: Finished | undefined
  #wake = (): void => {}
  stdout = ''
  stderr = ''

  constructor(program: string, args: readonly string[], options: ProcessOptions = {}) {
    this.process = spawn(program, args, {
      cwd: options.cwd ?? projectRoot,
      env: { ...process.env, ...options.env },
    })
    for (const name of ['stdout', 'stderr'] as const) {
      this.process[name].setEncoding('utf8').on('data', (text) => {
        this[name] += text
        this.#wake()
      })
    }
    for (const source of [this.process, this.process.stdin]) {
      source.on('error', (error: Error) => {
        this.stderr += `${error.message}\n`
      })
    }
    this.finished = new Promise((resolve) => {
      this.process.on('close', (status) => {
        this.#ended = { status, stdout: this.stdout, stderr: this.stderr }
        this.#wake()
        resolve(this.#ended)
      })
    })
  }

  writeLine(line: string): void {
    this.process.stdin.write(`${line}\n`)
  }

  /** The next line of stdout. Throws, with stderr, if the process ends first. */
  async readLine(): Promise<string> {
    while (!this.stdout.includes('\n', this.#read)) {
      if (this.#ended !== undefined) {
        const { status, stderr } = this.#ended
        throw new Error(`${this.process.spawnfile} ended with status ${status}: ${stderr}`)
      }
      await new Promise<void>((resolve) => {
        this.#wake = resolve
      })
    }
    const start = this.#read
    this.#read = this.stdout.indexOf('\n', start) + 1
    return this.stdout.slice(start, this.#read - 1)
  }

  async readJson<Value>(): Promise<Value> {
    return JSON.parse(await this.readLine())
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Finished> {
    this.process.kill(signal)
    return this.finished
  }
}

/** Runs a program to its end, with no input. */
export function run(
  program: string,
  args: readonly string[],
  options?: ProcessOptions,
): Promise<Finished> {
  const child = new Child(program, args, options)
  child.process.stdin.end()
  return child.finished
}

/** Runs the built `ethwire` command. */
export function runCli(args: readonly string[], options?: ProcessOptions): Promise<Finished> {
  return run(process.execPath, [cliPath, ...args], options)
}

/** Runs module source in a new Node process, where `ethwire` is the built package. */
export function runScript(source: string, options?: ProcessOptions): Promise<Finished> {
  return run(process.execPath, ['--input-type=module', '--eval', source], options)
}

export function jsonLines(text: string): unknown[] {
  return text
    .split('\n')
    .filter((line) => line !== '')
    .map((line) => JSON.parse(line))
}
