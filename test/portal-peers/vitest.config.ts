import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/portal-peers/*.peers.ts'],
    globalSetup: 'test/interop/require-isolation.ts',
    fileParallelism: false,
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
})
