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
  ['no stall', [], [20]],
  ['a stall for all of its time', [5000], [20]],
  ['a stall at its end', [0, 0, 0, 300], [320]],
  ['a busy loop', Array(9).fill(30), [50]],
  ['a stall in its grace', [0, 0, 0, 0, 300], [20, 320]],
  ['endless stalls', Array(9).fill(5000), [1000, 1000, 1000]],
])('with %s, a deadline runs in four parts, and then has its grace', (_name, stalls, graces) => {
  expect(waitsOf(stalls)).toEqual([125, 125, 125, 125, ...graces])
})
