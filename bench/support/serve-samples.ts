// The other end of `startApart`.
import { createInterface } from 'node:readline'
import type { BenchCase } from './case.js'

const [fileUrl = '', caseName] = process.argv.slice(2)
const { cases }: { cases: BenchCase[] } = await import(fileUrl)
const runner = await cases.find(({ name }) => name === caseName)?.contenders[0]?.start()
if (typeof runner !== 'object') throw new Error(`cannot run ${caseName}: ${runner}`)

for await (const line of createInterface({ input: process.stdin })) {
  console.log(await runner.sample(Number(line)))
}
await runner.close?.()
