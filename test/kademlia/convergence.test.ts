import { beforeAll, expect, test } from 'vitest'
import { lookup, RoutingTable } from '../../src/kademlia/index.js'
import { ManualClock } from '../support/manual-clock.js'
import { Random } from '../support/random.js'
import { bruteForce } from './support.js'

const SIZE = 10_000
const clock = new ManualClock()
const random = new Random('convergence')
const nodes = Array.from({ length: SIZE }, (_, index) => ({ index, id: random.bytes(32) }))
const tables = nodes.map(({ id }) => new RoutingTable<any>({ localId: id, clock }))

/** Gives each node of `group`, whose ids share `bit` bits, 16 random nodes at each distance. */
function introduce(group, bit) {
  if (group.length < 2) return
  const halves = [0, 1].map((side) =>
    group.filter(({ id }) => ((id[bit >> 3] >> (7 - (bit & 7))) & 1) === side),
  )
  for (const [own, other] of [halves, halves.toReversed()]) {
    for (const { index } of own) {
      for (let i = 0; i < Math.min(16, other.length); i++) {
        const j = i + random.below(other.length - i)
        const drawn = other[j]
        other[j] = other[i]
        other[i] = drawn
        tables[index].add(drawn, { verified: true })
      }
    }
  }
  for (const half of halves) introduce(half, bit + 1)
}

beforeAll(() => introduce(nodes, 0), 60_000)

/** By brute force. Only ids that share the target's first six bits can win, which is checked. */
function trueNearest(target, asker) {
  const near = nodes.filter((node) => (node.id[0] ^ target[0]) < 4 && node !== asker)
  expect(near.length).toBeGreaterThan(16)
  return bruteForce(near, target).slice(0, 16)
}

function search(from, target, isAlive = (_node) => true) {
  return lookup({
    target,
    clock,
    localId: from.id,
    seeds: tables[from.index].nearest(target),
    query(node) {
      if (!isAlive(node)) throw new Error('gone')
      return { contacts: tables[node.index].nearest(target, { exclude: from.id }) }
    },
  })
}

test('lookups over 10,000 tables return the true 16 nearest in at least 99% of trials', async () => {
  const trials = 1000
  let exact = 0
  let queries = 0
  for (let trial = 0; trial < trials; trial++) {
    const [from, target] = [random.pick(nodes), random.bytes(32)]
    const { closest, asked, reason } = await search(from, target)
    expect(reason).toBe('converged')
    if (trueNearest(target, from).every((node, i) => node === closest[i])) exact++
    queries += asked.length
  }
  expect(exact / trials).toBeGreaterThanOrEqual(0.99)
  expect(queries / trials).toBeLessThan(32)
  expect(clock.pending).toBe(0)
})

test('a live node is found although a fifth of the nodes are gone', async () => {
  const isAlive = (node) => node.index % 5 !== 0
  const alive = nodes.filter(isAlive)
  for (let trial = 0; trial < 100; trial++) {
    const [from, wanted] = [alive[trial], alive[100 + random.below(alive.length - 100)]]
    const { closest } = await search(from, wanted.id, isAlive)
    expect(closest[0]).toBe(wanted)
    expect(closest.filter(isAlive)).toHaveLength(16)
  }
})
