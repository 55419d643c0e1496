import type { BenchCase, Contender } from '../support/case.js'
import {
  bursts,
  ethereumjsPair,
  ethwirePair,
  handshakes,
  type NodePair,
  roundTrips,
} from '../support/connections.js'
import { onPortableBackend, startGo } from '../support/other-process.js'
import { payloadFile } from '../support/payload-file.js'
import { blockDataNote, blockParts, halfCompressible } from '../support/payloads.js'

interface Targets {
  ethereumjs?: number
  geth?: number
}

function contenders(
  caseName: string,
  targets: Targets,
  measure: (pair: NodePair) => ReturnType<Contender['start']>,
  goArguments: () => string[],
): Contender[] {
  return [
    { name: 'ethwire', start: async () => measure(await ethwirePair()) },
    onPortableBackend(import.meta.url, caseName),
    {
      name: '@ethereumjs/devp2p',
      target: targets.ethereumjs,
      start: async () => measure(await ethereumjsPair()),
    },
    { name: 'geth', target: targets.geth, start: () => startGo('bench-rlpx', goArguments()) },
  ]
}

function messages(
  label: string,
  payloads: Uint8Array[],
  repeats: number,
  targets: Targets,
): BenchCase {
  const name = `rlpx/messages-${label}`
  return {
    name,
    unit: 'messages/s',
    warmUpMs: 1000,
    apart: true,
    contenders: contenders(
      name,
      targets,
      (pair) => bursts(pair, payloads, repeats),
      () => ['bursts', payloadFile(payloads), String(repeats)],
    ),
  }
}

const small = halfCompressible(128)

export const cases: BenchCase[] = [
  messages('128B', [small], 512, { ethereumjs: 30, geth: 3 }),
  messages('4KiB', [halfCompressible(4096)], 64, { ethereumjs: 15 }),
  messages('128KiB', [halfCompressible(131_072)], 4, { ethereumjs: 15 }),
  {
    ...messages('block-bodies', blockParts('body'), 1, { ethereumjs: 15, geth: 1.25 }),
    note: blockDataNote,
    rounds: 11,
  },
  {
    name: 'rlpx/handshakes',
    unit: 'handshakes/s',
    // On one core, V8 takes about four seconds to compile all that a handshake runs.
    warmUpMs: 5000,
    apart: true,
    contenders: contenders('rlpx/handshakes', { ethereumjs: 20 }, handshakes, () => ['handshakes']),
  },
  {
    name: 'rlpx/round-trip',
    unit: 'µs',
    warmUpMs: 600,
    apart: true,
    lowerIsBetter: true,
    contenders: contenders(
      'rlpx/round-trip',
      {},
      (pair) => roundTrips(pair, small),
      () => ['round-trip', payloadFile([small])],
    ),
  },
]
