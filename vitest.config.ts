import { availableParallelism } from 'node:os'
import { defineConfig } from 'vitest/config'

const kernelUsers = ['test/{kernels,crypto,snappy}/**/*.test.ts']

// What these test is the same at each CPU level.
const levelFree = ['test/kernels/{arguments,loading,secret-keys}.test.ts']

function project(name, include, env = {}) {
  return {
    test: {
      name,
      include,
      exclude: [
        'test/{interop,package}/**',
        '**/node_modules/**',
        ...(env.ETHWIRE_CPU ? levelFree : []),
      ],
      env,
      testTimeout: 30_000,
    },
  }
}

export default defineConfig({
  test: {
    // The default leaves one core idle.
    maxWorkers: availableParallelism(),
    projects: [
      project('unit', ['test/**/*.test.ts']),
      project('avx2', kernelUsers, { ETHWIRE_CPU: 'avx2' }),
      project('baseline', kernelUsers, { ETHWIRE_CPU: 'baseline' }),
      project('portable', ['test/{crypto,snappy,rlpx}/**/*.test.ts'], {
        ETHWIRE_BACKEND: 'portable',
      }),
    ],
  },
})
