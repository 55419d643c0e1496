import { createDiscv5, type Discv5, maxTalkRequestSize } from 'ethwire/discv5'
import { Utp } from 'ethwire/utp'
import { Random } from '../../test/support/random.js'
import { asyncRate, type BenchCase, check, type Runner } from '../support/case.js'
import { sameBytes } from '../support/payloads.js'

const MB = 1e6
/** Few enough that a default socket buffer loses none. */
const OPEN_REQUESTS = 64

const random = new Random('utp')
const data = random.bytes(4 << 20)

/** Two nodes on loopback that have a session. */
async function pair(): Promise<[Discv5, Discv5]> {
  const options = { host: '127.0.0.1', maintain: false, talkRateLimit: false } as const
  const start = (): Promise<Discv5> => createDiscv5({ privateKey: random.bytes(32), ...options })
  const [sender, receiver] = [await start(), await start()]
  await sender.ping(receiver.local.node)
  return [sender, receiver]
}

/** Each transfer opens a stream, sends the data, and ends. */
async function oneStream(): Promise<Runner> {
  const [sender, receiver] = await pair()
  const [sending, receiving] = [new Utp(sender), new Utp(receiver)]
  const transfer = async (): Promise<number> => {
    const stream = receiving.accept(sender.local.node)
    sending.connect(receiver.local.node, stream.connectionId).resume().end(data)
    let at = 0
    for await (const chunk of stream) {
      check(sameBytes(chunk, data.subarray(at, at + chunk.length)), 'other bytes arrived')
      at += chunk.length
    }
    check(at === data.length, 'the stream was cut short')
    return at / MB
  }
  return {
    sample: (ms) => asyncRate(ms, transfer),
    close: () => Promise.all([sending, receiving, sender, receiver].map((part) => part.close())),
  }
}

/** The same data in full TALKREQs, each sent when an earlier one is answered. */
async function bareRequests(): Promise<Runner> {
  const [sender, receiver] = await pair()
  const { node } = receiver.local
  const protocol = Buffer.from('raw')
  const size = maxTalkRequestSize(protocol)
  let arrived = 0
  let isIntact = true
  receiver.handleTalk(protocol, (payload) => {
    isIntact &&= sameBytes(payload, data.subarray(arrived, arrived + size))
    arrived += payload.length
  })
  const transfer = async (): Promise<number> => {
    let sent = 0
    const pump = async (): Promise<void> => {
      while (sent < data.length) {
        sent += size
        await sender.talk(node, protocol, data.subarray(sent - size, sent))
      }
    }
    arrived = 0
    await Promise.all(Array.from({ length: OPEN_REQUESTS }, pump))
    check(isIntact && arrived === data.length, 'other bytes arrived')
    return arrived / MB
  }
  return {
    sample: (ms) => asyncRate(ms, transfer),
    close: () => Promise.all([sender.close(), receiver.close()]),
  }
}

export const cases: BenchCase[] = [
  {
    name: 'utp/one-stream',
    unit: 'MB/s',
    note: `transfers of 4 MiB on loopback, both ends in one process, no rate limit; ${OPEN_REQUESTS} TALKREQs are open at once`,
    sampleMs: 200,
    warmUpMs: 400,
    contenders: [
      { name: 'ethwire', start: oneStream },
      { name: 'bare TALKREQs', target: 0.5, start: bareRequests },
    ],
  },
]
