import { nearestPositions, XorIndex } from 'ethwire/kademlia'
import KBucket from 'k-bucket'
import { Random } from '../../test/support/random.js'
import { type BenchCase, type Contender, check, type Runner, rate } from '../support/case.js'

const ID_SIZE = 32
const COUNT = 16

/** k-bucket's contacts must have a version. */
interface Contact {
  id: Uint8Array
  vectorClock: number
}

/** Random ids, both end to end and as contacts. */
interface Population {
  packed: Uint8Array
  contacts: Contact[]
}

type Search = (target: Uint8Array) => Contact[]
type Prepare = (population: Population) => Search

function populationOf(size: number): Population {
  const packed = new Random(size).bytes(size * ID_SIZE)
  const contacts = Array.from({ length: size }, (_, i) => ({
    id: packed.subarray(i * ID_SIZE, (i + 1) * ID_SIZE),
    vectorClock: 0,
  }))
  return { packed, contacts }
}

const targets = populationOf(4096).contacts.map(({ id }) => id)

/** By brute force, among the ids that share the target's first byte: all others are farther. */
function trueNearest({ packed, contacts }: Population, target: Uint8Array): Contact[] {
  const distance = ({ id }: Contact): Uint8Array =>
    id.map((byte, i) => byte ^ (target[i] as number))
  const near = contacts.filter((_, i) => packed[i * ID_SIZE] === target[0])
  return (near.length < COUNT ? contacts : near)
    .map((contact) => ({ contact, distance: distance(contact) }))
    .sort((a, b) => Buffer.compare(a.distance, b.distance))
    .slice(0, COUNT)
    .map(({ contact }) => contact)
}

function searching(size: number, prepare: Prepare): { sample(ms: number): number } {
  const population = populationOf(size)
  const search = prepare(population)
  let turn = 0
  return {
    sample(ms: number): number {
      let found: Contact[] = []
      const figure = rate(ms, () => {
        found = search(targets[++turn % targets.length] as Uint8Array)
        return 1
      })
      const expected = trueNearest(population, targets[turn % targets.length] as Uint8Array)
      const isRight = found.length === COUNT && expected.every((one, i) => one === found[i])
      check(isRight, 'these are not the nearest ids')
      return figure
    },
  }
}

const inIndex: Prepare = ({ contacts }) => {
  const index = new XorIndex<Contact>()
  for (const contact of contacts) index.add(contact)
  return (target) => index.nearest(target, { count: COUNT })
}

const byScan: Prepare =
  ({ packed, contacts }) =>
  (target) =>
    Array.from(nearestPositions(packed, target, COUNT), (i) => contacts[i] as Contact)

// k-bucket sorts whole buckets, so it gets the smallest ones that still hold every id.
const inKBucket: Prepare = ({ contacts }) => {
  const farHalf = contacts.filter(({ id }) => (id[0] as number) >= 0x80).length
  const table = new KBucket<Contact>({
    localNodeId: new Uint8Array(ID_SIZE),
    numberOfNodesPerKBucket: farHalf,
  })
  for (const contact of contacts) table.add(contact)
  check(table.count() === contacts.length, 'k-bucket does not hold every id')
  return (target) => table.closest(target, COUNT)
}

function againstKBucket(prepare: Prepare): Contender[] {
  return [
    { name: 'ethwire', start: () => searching(10_000, prepare) },
    { name: 'k-bucket', target: 50, start: () => searching(10_000, inKBucket) },
  ]
}

function growth(prepare: Prepare): Runner {
  const [small, large] = [searching(10_000, prepare), searching(1_000_000, prepare)]
  return { sample: (ms) => small.sample(ms / 2) / large.sample(ms / 2) }
}

export const cases: BenchCase[] = [
  {
    name: 'kademlia/16-nearest-of-10000',
    unit: 'searches/s',
    note: 'random ids in an XorIndex',
    contenders: againstKBucket(inIndex),
  },
  {
    name: 'kademlia/16-nearest-of-10000-packed',
    unit: 'searches/s',
    note: 'random ids end to end, with no index',
    contenders: againstKBucket(byScan),
  },
  {
    name: 'kademlia/growth-from-10000-to-a-million',
    unit: 'times as long',
    lowerIsBetter: true,
    limit: 100,
    note: 'random ids in an XorIndex; linear growth would be 100',
    contenders: [{ name: 'ethwire', start: () => growth(inIndex) }],
  },
  {
    name: 'kademlia/growth-from-10000-to-a-million-packed',
    unit: 'times as long',
    lowerIsBetter: true,
    limit: 100,
    note: 'random ids end to end, with no index; linear growth would be 100',
    contenders: [{ name: 'ethwire', start: () => growth(byScan) }],
  },
]
