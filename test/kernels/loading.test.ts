import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { temporaryFolder } from '../support/assertions.js'
import { projectRoot, runScript } from '../support/processes.js'

test.runIf(process.platform === 'linux')(
  'where Node lacks a function of OpenSSL, the portable backend runs',
  async () => {
    const binary = createRequire(import.meta.url)('node-gyp-build').path(projectRoot)
    const renamed = readFileSync(binary, 'latin1').replaceAll('EVP_aes_256_ecb', 'EVP_not_present')
    const folder = temporaryFolder()
    mkdirSync(join(folder, 'build/Release'), { recursive: true })
    writeFileSync(join(folder, 'build/Release/ethwire.node'), renamed, 'latin1')
    const run = await runScript(
      `import { backend } from './dist/kernels/index.js'
      console.log(backend.name)`,
      { env: { ETHWIRE_PREBUILD: folder, ETHWIRE_BACKEND: '' } },
    )
    expect(run).toMatchObject({ status: 0, stdout: 'portable\n' })
    expect(run.stderr).toContain('EVP_not_present')
  },
)
