// Runs the cases of one file, in a process of its own so that no other file's heap or JIT state
// affects them.
import { pathToFileURL } from 'node:url'
import type { BenchCase } from './case.js'
import { measure } from './measure.js'

const [file = '', ...filters] = process.argv.slice(2)
const fileUrl = pathToFileURL(file).href
const { cases }: { cases: BenchCase[] } = await import(fileUrl)

for (const benchCase of cases) {
  if (filters.length > 0 && !filters.some((filter) => benchCase.name.includes(filter))) continue
  const result = await measure(benchCase, fileUrl)
  await new Promise((sent) => process.send?.(result, undefined, undefined, sent))
}
// Some peers leave timers running.
process.exit()
