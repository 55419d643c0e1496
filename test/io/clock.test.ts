import { expect, test, vi } from 'vitest'
import { systemClock } from '../../src/io/index.js'

/** The waits of a deadline of 500 ms, whose timers are held up by `stalls` in turn. */
function waitsOf(stalls: number[]): number[] {
  let now = 0
  const waits: number[] = []
  vi.spyOn(performance, 'now').mockImplementation(() => now)
  vi.stubGlobal('setImmediate', (callback) => callback())
  vi.stubGlobal('setTimeout', (callback, ms) => {
    now += ms + (stalls[waits.push(ms) - 1] ?? 0)
    callback()
  })
  const callback = vi.fn()
  systemClock.setDeadline(500, callback)
  vi.unstubAllGlobals()
  vi.restoreAllMocks()
  expect(callback).toHaveBeenCalledOnce()
  return waits
}

test.each([
  ['no stall', [], [500, 20]],
  ['a stall', [300], [500, 320]],
  ['a busy loop', [30, 30], [500, 50]],
  ['a stall in its grace', [0, 300], [500, 20, 320]],
  ['endless stalls', Array(9).fill(5000), [500, 1000, 1000, 1000]],
])('with %s, a deadline leaves time to read what has arrived', (_name, stalls, waits) => {
  expect(waitsOf(stalls)).toEqual(waits)
})
