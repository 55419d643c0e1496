import { beforeAll, expect, test } from 'vitest'
import { logDistances, lookup, RoutingTable } from '../../src/kademlia/index.js'
import { concatBytes } from '../../src/kernels/bytes.js'
import { ManualClock } from '../support/manual-clock.js'
import { Random } from '../support/random.js'
import { toNumber } from './support.js'

const SIZE = 10_000
const clock = new ManualClock()
const random = new Random('convergence')
const nodes = Array.from({ length: SIZE }, (_, index) => ({ index, id: random.bytes(32) }))
const tables: RoutingTable<(typeof nodes)[0]>[] = []

// Each node meets the others in an order of its own, and keeps the first 16 at each distance.
beforeAll(() => {
  const packed = concatBytes(nodes.map(({ id }) => id))
  for (const { id } of nodes) {
    const table = new RoutingTable<(typeof nodes)[0]>({ localId: id, clock })
    const distances = logDistances(packed, id)
    const met = new Uint16Array(257)
    // Coprime to SIZE, so that the walk visits every node.
    const step = 10 * random.below(SIZE / 10) + random.pick([1, 3, 7, 9])
    for (let i = 0, at = random.below(SIZE); i < SIZE; i++) {
      if (met[distances[at]]++ < 16) table.add(nodes[at], { verified: true })
      at += step
      if (at >= SIZE) at -= SIZE
    }
    tables.push(table)
  }
}, 60_000)

/** By brute force. Only ids that share the target's first four bits can win, which is checked. */
function trueNearest(target, isWanted) {
  const origin = toNumber(target)
  const near = nodes.filter((node) => (node.id[0] ^ target[0]) < 16 && isWanted(node))
  expect(near.length).toBeGreaterThan(16)
  const distances = new Map(near.map((node) => [node, toNumber(node.id) ^ origin]))
  return near.sort((a, b) => (distances.get(a)! < distances.get(b)! ? -1 : 1)).slice(0, 16)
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
  const trials = 500
  let exact = 0
  let queries = 0
  for (let trial = 0; trial < trials; trial++) {
    const [from, target] = [random.pick(nodes), random.bytes(32)]
    const { closest, asked, reason } = await search(from, target)
    expect(reason).toBe('converged')
    if (trueNearest(target, (node) => node !== from).every((node, i) => node === closest[i]))
      exact++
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
