// The soak: a node on loopback with 200 peers and every kind of trouble. It exits 1 at the first
// lost, changed or reordered message or dropped healthy peer, or if a check fails at the end.
// Usage: npm run soak -- [SECONDS] [SEED]. The seed fixes each choice, though not their timing.
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { setTimeout as sleep } from 'node:timers/promises'
import { backend } from 'ethwire'
import { type Enode, parseEnode } from 'ethwire/enr'
import { Random } from '../support/random.js'
import { endingOf } from './conversation.js'
import { Crowd } from './crowd.js'
import { openJunk, sendJunk } from './junk.js'
import { PEERS, ROLES, type RoleName } from './roles.js'
import type { Sample } from './sample.js'
import { SubjectProcess } from './subject-process.js'
import { tally } from './tally.js'
import { checksOf } from './verdict.js'

/** A shorter run would not meet every kind of trouble. */
const MIN_SECONDS = 20

const [secondsText = '600', seed = '1'] = process.argv.slice(2)
const seconds = Number(secondsText)
if (!(seconds >= MIN_SECONDS && seconds <= 86_400)) {
  console.error(`usage: npm run soak -- [SECONDS, from ${MIN_SECONDS} to 86400] [SEED]`)
  process.exit(2)
}

const ownDelay = monitorEventLoopDelay()
ownDelay.enable()

function fail(problem: string): never {
  console.error(`FAILED after ${process.uptime().toFixed(1)} s with seed ${seed}: ${problem}`)
  // Peers that an overloaded machine holds up for a whole time-out are rightly dropped.
  console.error(`the peers' process was held up for at most ${Math.round(ownDelay.max / 1e6)} ms`)
  process.exit(1)
}

async function within<Result>(limit: number, what: string, work: Promise<Result>): Promise<Result> {
  const timer = setTimeout(() => fail(`${what} took more than ${limit} s`), 1000 * limit)
  const result = await work.catch((error) => fail(`${what} failed: ${error.stack}`))
  clearTimeout(timer)
  return result
}

async function underLoad(subject: SubjectProcess, crowd: Crowd, node: Enode): Promise<Sample[]> {
  const end = new AbortController()
  const { signal } = end
  const players = Object.entries(ROLES).flatMap(([role, { count }]) =>
    Array.from({ length: count }, (_, i) =>
      crowd.play(role as RoleName, new Random(`${role} ${i} ${seed}`), signal),
    ),
  )
  const samples: Sample[] = []
  const watch = async (): Promise<void> => {
    while ((await subject.sample()).peers < PEERS) await sleep(500)
    setTimeout(() => end.abort(), 1000 * seconds)
    while (!signal.aborted) {
      samples.push(await subject.sample())
      await sleep(Math.max(500, 4 * seconds))
    }
    subject.order('stop stalling')
  }
  await Promise.all([...players, sendJunk(node, new Random(`junk ${seed}`), signal), watch()])
  return samples
}

/** Sockets take a moment to close, and timers to let go of them. */
async function atRest(subject: SubjectProcess, before: Sample): Promise<Sample> {
  for (let tries = 1; ; tries++) {
    const sample = await subject.sample()
    const isRested = sample.retained === 0 && sample.descriptors <= before.descriptors
    if (isRested || tries === 20) return sample
    await sleep(250)
  }
}

/** Closes the node among talking peers and an unfinished handshake. Returns the ms until it exits. */
async function closeAmidTraffic(
  subject: SubjectProcess,
  crowd: Crowd,
  node: Enode,
): Promise<number> {
  const random = new Random(`last ${seed}`)
  const joined = await Promise.all(Array.from({ length: 50 }, () => crowd.join('last', random)))
  const silent = openJunk(node, () => {}, random)
  await sleep(300)
  const start = performance.now()
  await Promise.all([subject.close(), silent])
  for (const [{ ended }] of joined) {
    const ending = endingOf(await ended)
    if (ending !== ROLES.last.endings?.[0]) fail(`a peer of the closing node saw ${ending}`)
  }
  return performance.now() - start
}

console.log(`soaking for ${seconds} s with seed ${seed}, on the ${backend.name} backend`)
const subject = new SubjectProcess(seed, fail)
const node = parseEnode(await within(60, 'the start', subject.enode))
const crowd = new Crowd(node, (dial) => subject.order({ dial }), fail)
// The node saves as it starts, which takes a descriptor.
await sleep(500)
const before = await within(30, 'the first sample', subject.sample())
const start = { time: performance.now(), cpu: process.cpuUsage() }
const during = await within(seconds + 60, 'the run', underLoad(subject, crowd, node))
const after = await within(60, 'the last sample', atRest(subject, before))
const elapsed = (performance.now() - start.time) / 1000
const { user, system } = process.cpuUsage(start.cpu)

const checks = checksOf({ before, after, during, crowd: tally })
for (const { name, figure, passed } of checks) {
  console.log(`${passed ? 'ok    ' : 'FAILED'}  ${name.padEnd(36)}${figure}`)
}
const shares = [after.cpuSeconds - before.cpuSeconds, (user + system) / 1e6].map((cpuSeconds) =>
  Math.round((100 * cpuSeconds) / elapsed),
)
console.log(`the node took ${shares[0]}% of a core, and its peers ${shares[1]}%`)
const exitTime = await within(15, 'exiting after close()', closeAmidTraffic(subject, crowd, node))
console.log(`the node's process exited ${Math.round(exitTime)} ms after close()`)
const failed = checks.filter(({ passed }) => !passed)
if (failed.length > 0) fail(failed.map(({ name }) => name.trim()).join('; '))
