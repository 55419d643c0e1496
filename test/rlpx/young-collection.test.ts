import { expect, test } from 'vitest'
import { run } from '../support/processes.js'

async function collectionsAfter(bytes: number) {
  const module = new URL('../../dist/rlpx/young-collection.js', import.meta.url)
  const program = `
    import { GCProfiler } from 'node:v8'
    import { countReceived } from '${module}'
    gc()
    const profiler = new GCProfiler()
    profiler.start()
    for (let i = 0; i < 10; i++) countReceived(${bytes})
    console.log(JSON.stringify(profiler.stop().statistics.map(({ gcType }) => gcType)))`
  const flags = ['--expose-gc', '--max-semi-space-size=8', '--input-type=module']
  return JSON.parse((await run(process.execPath, [...flags, '-e', program])).stdout)
}

test('much received data brings on young collections, and a little brings on none', async () => {
  const collections = await collectionsAfter(20 << 20)
  expect(new Set(collections)).toEqual(new Set(['Scavenge']))
  expect(collections.length).toBeGreaterThanOrEqual(8)
  expect(await collectionsAfter(100_000)).toEqual([])
})
