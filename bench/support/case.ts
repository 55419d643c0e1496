/** One contender, set up and ready to be measured. */
export interface Runner {
  /** Works for about `ms`, checks the results, and returns the figure in the case's unit. */
  sample(ms: number): number | Promise<number>
  close?(): unknown
  /** Compiled ahead of time, so that it needs no `warmUpMs`. */
  isCompiled?: boolean
}

export interface Contender {
  name: string
  /** A string says why it cannot run here. */
  start(): Runner | string | Promise<Runner | string>
  /** How many times better than this peer ethwire aims to be. */
  target?: number | undefined
}

export interface BenchCase {
  /** `area/what`; the filter matches any part of it. */
  name: string
  unit: string
  /** Set for a cost, such as time or memory. Rates are the default. */
  lowerIsBetter?: boolean
  /** ethwire first: every ratio is against it. */
  contenders: Contender[]
  /** A figure that ethwire aims to stay under, or with a rate to reach. */
  limit?: number
  /** What the reader must know, such as that the data is generated. */
  note?: string | undefined
  /** Measured samples for each contender, after one to warm up. Default 5. */
  rounds?: number
  /** The length of that first sample, for code that takes long to be compiled. Default `sampleMs`. */
  warmUpMs?: number
  /** Default 150. */
  sampleMs?: number
  /**
   * Runs ethwire in a process of its own. For peers that use the same parts of Node, where each
   * would otherwise undo the other's compiled code and collect the other's garbage.
   */
  apart?: boolean
  /** By default every contender is pinned to the same one core. */
  allCores?: boolean
}

/** Stops the benchmark: a wrong result has no speed. */
export function check(condition: unknown, problem: string): asserts condition {
  if (!condition) throw new Error(`wrong result: ${problem}`)
}

/** Repeats `work`, which returns how many units it did, for `ms`. Gives units a second. */
export function rate(ms: number, work: () => number): number {
  const start = performance.now()
  let units = 0
  let elapsed = 0
  do {
    units += work()
    elapsed = performance.now() - start
  } while (elapsed < ms)
  return (units * 1000) / elapsed
}

/** `rate` for work that waits. */
export async function asyncRate(ms: number, work: () => Promise<number>): Promise<number> {
  const start = performance.now()
  let units = 0
  do units += await work()
  while (performance.now() - start < ms)
  return (units * 1000) / (performance.now() - start)
}

/** A runner that repeats `work`, worth `units` each time, and verifies each sample's last result. */
export function repeating<Result>(
  units: number,
  work: () => Result,
  isRight: (result: Result) => boolean,
): Runner {
  return {
    sample(ms: number): number {
      let last: Result | undefined
      const figure = rate(ms, () => {
        last = work()
        return units
      })
      check(isRight(last as Result), 'the output differs from what was expected')
      return figure
    },
  }
}
