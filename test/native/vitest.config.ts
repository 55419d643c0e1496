import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: { include: ['test/native/arm64.ts'], testTimeout: 120_000 },
})
