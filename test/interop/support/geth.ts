// Runs a real geth on loopback, with every way of dialling out turned off.
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { connect } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout } from 'node:timers/promises'
import { Child, goProgram, projectRoot, run } from '../../support/processes.js'

export interface GethOptions {
  /** The path of a genesis file. */
  genesis: string
  /** The path of exported blocks to import. */
  blocks?: string
  /** More flags for the running node. */
  flags?: readonly string[]
}

const STAY_HOME = [
  ...['--nodiscover', '--bootnodes=', '--discovery.dns=', '--nat=none', '--port=0'],
  ...['--netrestrict=127.0.0.0/8,::1/128', '--authrpc.port=0'],
]

async function succeed(program: string, args: readonly string[]): Promise<string> {
  const { status, stdout, stderr } = await run(program, args)
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} failed: ${stderr}`)
  return stdout
}

/** The folder of the chain that geth's own `devp2p` tests use, inside the Go module. */
export async function suiteChainFolder(): Promise<string> {
  const module = 'github.com/ethereum/go-ethereum'
  const list = ['-C', join(projectRoot, 'test/interop/go'), 'list', '-m', '-f', '{{.Dir}}', module]
  return join((await succeed('go', list)).trim(), 'cmd/devp2p/internal/ethtest/testdata')
}

/** Asks again until the answer is truthy, for what another process does in its own time. */
export async function until<Value>(ask: () => Promise<Value>, limit = 60_000) {
  for (const end = performance.now() + limit; performance.now() < end; await setTimeout(25)) {
    const value = await ask()
    if (value) return value
  }
  throw new Error(`still waiting after ${limit} ms`)
}

export class Geth {
  readonly child: Child
  /** Where it listens, on 127.0.0.1. */
  enode = ''
  readonly #folder: string

  private constructor(folder: string, args: readonly string[]) {
    this.#folder = folder
    this.child = new Child(goProgram('geth'), args)
  }

  static async start({ genesis, blocks, flags = [] }: GethOptions): Promise<Geth> {
    const folder = mkdtempSync(join(tmpdir(), 'ethwire-geth-'))
    const common = [`--datadir=${folder}`, '--cache=64']
    let geth: Geth | undefined
    try {
      await succeed(goProgram('geth'), [...common, 'init', genesis])
      if (blocks) await succeed(goProgram('geth'), [...common, 'import', blocks])
      geth = new Geth(folder, [...common, ...STAY_HOME, '--syncmode=full', ...flags])
      await geth.#awaitListening()
      return geth
    } catch (error) {
      await geth?.stop()
      rmSync(folder, { recursive: true, force: true })
      throw error
    }
  }

  /** With the chain of geth's own tests, and told that it is in sync, so that its pool is open. */
  static async withSuiteChain(flags: readonly string[] = []): Promise<Geth> {
    const folder = await suiteChainFolder()
    const files = { genesis: join(folder, 'genesis.json'), blocks: join(folder, 'chain.rlp') }
    const { method, params } = JSON.parse(readFileSync(join(folder, 'headfcu.json'), 'utf8'))
    const geth = await Geth.start({ ...files, flags })
    await geth.call(method, ...params).catch(async (error) => {
      await geth.stop()
      throw error
    })
    return geth
  }

  /** Calls any JSON-RPC method, over IPC. */
  async call(method: string, ...params: unknown[]): Promise<any> {
    const socket = connect(join(this.#folder, 'geth.ipc'))
    try {
      await once(socket, 'connect')
      socket.write(JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }))
      for await (const line of createInterface({ input: socket })) {
        const { result, error } = JSON.parse(line)
        if (error) throw new Error(`${method}: ${error.message}`)
        return result
      }
      throw new Error(`${method}: no answer`)
    } finally {
      socket.destroy()
    }
  }

  async stop(): Promise<void> {
    await this.child.stop('SIGKILL')
    rmSync(this.#folder, { recursive: true, force: true })
  }

  async #awaitListening(): Promise<void> {
    const { enode, ports } = await until(() => {
      if (this.child.process.exitCode !== null) throw new Error(`geth ended: ${this.child.stderr}`)
      return this.call('admin_nodeInfo').catch(() => undefined)
    })
    this.enode = `${enode.split('@')[0]}@127.0.0.1:${ports.listener}`
  }
}
