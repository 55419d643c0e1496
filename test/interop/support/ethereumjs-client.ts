// Runs an @ethereumjs/client that scripts/prepare-clients.ts has installed.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Child, projectRoot } from '../../support/processes.js'
import { until } from './geth.js'

export type Flavour = 'original' | 'ethwire'

export class EthereumjsClient {
  readonly child: Child
  readonly #url: string

  /** It takes `port` and the one after it, which are free in the tests' own network namespace. */
  constructor(flavour: Flavour, folder: string, port: number, flags: readonly string[]) {
    const modules = join(projectRoot, 'test/interop/clients', flavour, 'node_modules')
    const cli = join(modules, '@ethereumjs/client/dist/esm/bin/cli.js')
    if (!existsSync(cli)) throw new Error('first run: npx tsx scripts/prepare-clients.ts')
    const args = [
      ...[`--dataDir=${join(folder, flavour)}`, `--port=${port}`, '--logFile=false'],
      ...['--discDns=false', '--dnsAddr=127.0.0.1', '--extIP=127.0.0.1'],
      ...['--rpc', '--rpcAddr=127.0.0.1', `--rpcPort=${port + 1}`],
    ]
    this.child = new Child(process.execPath, [cli, ...args, ...flags], {
      cwd: folder,
      env: { ETHWIRE_BACKEND: 'native' },
    })
    this.#url = `http://127.0.0.1:${port + 1}`
  }

  /** Whether the process has our addon in its memory. */
  get runsAddon(): boolean {
    return readFileSync(`/proc/${this.child.process.pid}/maps`, 'utf8').includes('/ethwire.node')
  }

  async call(method: string, ...params: unknown[]): Promise<any> {
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params })
    const headers = { 'content-type': 'application/json' }
    const response = await fetch(this.#url, { method: 'POST', headers, body })
    const { result, error } = await response.json()
    if (error) throw new Error(`${method}: ${error.message}`)
    return result
  }

  /** Calls until a result is wanted. If none is in time, the error has the client's log. */
  async poll(
    method: string,
    params: unknown[],
    isWanted: (result) => boolean = Boolean,
  ): Promise<any> {
    let last: unknown
    const ask = () => {
      if (this.child.process.exitCode !== null) throw new Error('the client has ended')
      return this.call(method, ...params).then(
        (result) => isWanted(result) && result,
        (error) => {
          last = error
        },
      )
    }
    return until(ask).catch((cause) => {
      const log = (this.child.stdout + this.child.stderr).slice(-4000)
      throw new Error(`no result for ${method} (${last}):\n${log}`, { cause })
    })
  }
}
