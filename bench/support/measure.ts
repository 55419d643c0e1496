import { spawnSync } from 'node:child_process'
import { type BenchCase, check, type Runner } from './case.js'
import { startApart } from './other-process.js'

export interface Figure {
  name: string
  median?: number
  /** Half the range of the samples, as a fraction of the median. */
  spread?: number
  /** How many times better ethwire is. */
  ratio?: number
  target?: number | undefined
  met?: boolean | undefined
  /** Why it did not run. */
  skipped?: string
}

export interface CaseResult {
  name: string
  unit: string
  cores: 'one' | 'all'
  note: string | undefined
  figures: Figure[]
}

function taskset(...args: string[]): string | undefined {
  const run = spawnSync('taskset', [...args, String(process.pid)], { encoding: 'utf8' })
  return run.status === 0 ? run.stdout : undefined
}

const allowedCores = /: (\S+)/.exec(taskset('-cp') ?? '')?.[1]

/** Pins every thread of this process, and so its children too. False where that is not possible. */
function useCores(all: boolean): boolean {
  const cores = all ? allowedCores : allowedCores?.match(/\d+$/)?.[0]
  return cores !== undefined && taskset('-acp', cores) !== undefined
}

/** Samples take turns, so that a slow moment of the machine falls on every contender alike. */
async function sampleInTurn(benchCase: BenchCase, runners: Runner[]): Promise<number[][]> {
  const { rounds = 5, sampleMs = 150, warmUpMs = sampleMs } = benchCase
  const samples = runners.map((): number[] => [])
  for (let round = 0; round <= rounds; round++) {
    for (const [i, runner] of runners.entries()) {
      const sample = await runner.sample(round === 0 && !runner.isCompiled ? warmUpMs : sampleMs)
      check(Number.isFinite(sample), `a sample of ${benchCase.name} is ${sample}`)
      if (round > 0) samples[i]?.push(sample)
    }
  }
  return samples
}

function summarise(samples: readonly number[]): { median: number; spread: number } {
  const sorted = samples.toSorted((a, b) => a - b)
  const median = sorted[sorted.length >> 1] as number
  const range = Math.max(...samples) - Math.min(...samples)
  return { median, spread: median === 0 ? 0 : range / 2 / Math.abs(median) }
}

export async function measure(benchCase: BenchCase, fileUrl: string): Promise<CaseResult> {
  const { contenders, lowerIsBetter, limit, allCores = false } = benchCase
  const pinned = useCores(allCores) && !allCores
  const started: (Runner | string)[] = []
  for (const contender of contenders) {
    const apart = benchCase.apart && started.length === 0
    started.push(apart ? startApart(fileUrl, benchCase.name) : await contender.start())
  }
  const runners = started.filter((runner) => typeof runner !== 'string')
  const samples = await sampleInTurn(benchCase, runners)
  for (const runner of runners) await runner.close?.()

  let ours = Number.NaN
  const figures = contenders.map(({ name, target }, i): Figure => {
    const runner = started[i] as Runner | string
    if (typeof runner === 'string') return { name, skipped: runner }
    const summary = summarise(samples[runners.indexOf(runner)] as number[])
    if (i === 0) {
      ours = summary.median
      const met = limit === undefined ? undefined : lowerIsBetter ? ours <= limit : ours >= limit
      return { name, ...summary, target: limit, met }
    }
    const ratio = lowerIsBetter ? summary.median / ours : ours / summary.median
    const met = target === undefined ? undefined : ratio >= target
    return { name, ...summary, ratio, target, met }
  })
  const { name, unit, note } = benchCase
  return { name, unit, cores: pinned ? 'one' : 'all', note, figures }
}
