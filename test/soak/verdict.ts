// Turns the measurements of a run into checks.
import { JUNK } from './junk.js'
import { PEERS, ROLES } from './roles.js'
import type { Sample } from './sample.js'
import type { Counts } from './tally.js'

export interface Measurements {
  /** Before the first peer came, and after the last had left. */
  readonly before: Sample
  readonly after: Sample
  readonly during: readonly Sample[]
  /** What the peers counted. */
  readonly crowd: Counts
}

export interface Check {
  readonly name: string
  readonly figure: string
  readonly passed: boolean
}

const MIB = 1 << 20
/** How far each floor may rise, in MiB. The node remembers up to 10,000 former peers in its heap. */
const MAX_GROWTH = { heap: 3, buffers: 16, resident: 48 } as const

function atLeast(name: string, value: number | undefined, least = 1): Check {
  return { name, figure: `${value ?? 0}`, passed: (value ?? 0) >= least }
}

function atMost(name: string, value: number, most: number): Check {
  return { name, figure: `${value} (at most ${most})`, passed: value <= most }
}

/** Queues fill and empty, so this compares the lows of the second quarter and of the last. */
function flat(
  name: string,
  during: readonly Sample[],
  measure: (sample: Sample) => number,
  allowed: number,
): Check {
  const quarter = Math.floor(during.length / 4)
  const low = (samples: readonly Sample[]): number => Math.min(...samples.map(measure))
  const [early, late] = [low(during.slice(quarter, 2 * quarter)), low(during.slice(-quarter))]
  const figure = `${+early.toFixed(1)}, then ${+late.toFixed(1)} (may rise by ${allowed})`
  return { name, figure, passed: quarter > 0 && late - early <= allowed }
}

function trafficChecks({ after, during, crowd }: Measurements): Check[] {
  const peers = during.map((sample) => sample.peers).sort((a, b) => a - b)
  const { counts } = after
  return [
    atLeast('peers, median', peers[peers.length >> 1], PEERS),
    atLeast('messages checked by the node', counts.data),
    atLeast('  above 1 MiB', counts['large data']),
    atLeast('messages checked by the peers', crowd.data),
    atLeast('  above 1 MiB', crowd['large data']),
    atLeast('broadcast messages checked', crowd.news),
    atLeast('  above 1 MiB', crowd['large news']),
    atLeast('MiB checked', Math.floor(((counts.bytes ?? 0) + (crowd.bytes ?? 0)) / MIB)),
  ]
}

function troubleChecks({ after: { counts, droppedDatagrams }, crowd }: Measurements): Check[] {
  const seen = (event: string): Check => atLeast(event, counts[event])
  const endings = Object.entries(ROLES)
    .filter(([, { count }]) => count > 0)
    .map(([role, { endings = ['complete'] }]) => seen(`${role} ${endings[0]}`))
  return [
    ...endings,
    ...Object.keys(JUNK).map((code) => seen(`refused ${code}`)),
    atLeast('datagrams dropped', droppedDatagrams),
    seen('slow held back'),
    atLeast('hasty held back', crowd['hasty held back']),
    seen('short stalls'),
    seen('long stalls'),
  ]
}

function leakChecks({ before, after, during }: Measurements): Check[] {
  const memory = Object.entries(MAX_GROWTH).map(([kind, allowed]) => {
    const measure = (sample: Sample): number => sample[kind as keyof typeof MAX_GROWTH] / MIB
    return flat(`${kind}, MiB`, during, measure, allowed)
  })
  const spare = ({ descriptors, peers, handshakes }: Sample): number =>
    descriptors - peers - handshakes
  return [
    ...memory,
    flat('descriptors besides connections', during, spare, 8),
    atMost('descriptors with no peers left', after.descriptors, before.descriptors),
    atMost('connections still counted', after.peers + after.handshakes, 0),
    atMost('ended connections still in memory', after.retained, 0),
  ]
}

export function checksOf(measurements: Measurements): Check[] {
  return [trafficChecks, troubleChecks, leakChecks].flatMap((checks) => checks(measurements))
}
