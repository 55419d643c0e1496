import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { describe, expect, onTestFinished, test } from 'vitest'
import { LocalRecord } from '../../src/enr/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { finishSending } from '../../src/overlay/frames.js'
import { decodePacket, encodePacket, Utp } from '../../src/utp/index.js'
import { sha256 } from '../portal/support.js'
import { expectBytes, temporaryFolder } from '../support/assertions.js'
import { Child } from '../support/processes.js'
import { Random } from '../support/random.js'
import { readAll } from '../utp/support.js'

const program = fileURLToPath(new URL('utp-go/utp-peer', import.meta.url))
const ID = 0xffff
const data = new Random('utp-go').bytes((1 << 20) + 1)

/**
 * This version of utp-go puts the bits of each byte of a selective ack in the opposite order to
 * BEP 29. We recover from its masks by timeouts; it can stall for good on ours.
 */
function mirrorMask(bytes: Uint8Array): Uint8Array {
  const packet = decodePacket(bytes)
  const mirror = (byte) =>
    Number.parseInt([...byte.toString(2).padStart(8, '0')].reverse().join(''), 2)
  return encodePacket({ ...packet, selectiveAck: packet.selectiveAck?.map(mirror) })
}

/** Our end of a stream to utp-go, on a link that loses and repeats a share of the packets. */
function open(role: 'accept' | 'connect', { faults, translate }, ...task: string[]) {
  const random = new Random(`${role} ${task[0]}`)
  const copies = () => [0, 1].filter((i) => random.fraction() < (i === 0 ? 1 - faults : faults))
  const child = new Child(program, [role === 'accept' ? 'connect' : 'accept', String(ID), ...task])
  const local = new LocalRecord({ privateKey: random.bytes(32) })
  let receive
  const transport = {
    local,
    sendTalk(_node, _protocol, packet) {
      for (const _ of copies()) child.writeLine(toHex(translate(packet)))
    },
    handleTalk(_protocol, handler) {
      receive = handler
      return () => {}
    },
  }
  const utp = new Utp(transport, { randomBytes: () => Uint8Array.of(0xff, 0xfa) })
  onTestFinished(() => utp.close().then(() => void child.stop('SIGKILL')))
  const result = new Promise((resolve) => {
    createInterface({ input: child.process.stdout }).on('line', (line) => {
      if (/^(read|wrote)/.test(line)) resolve(line)
      else for (const _ of copies()) receive(translate(fromHex(line)), local.node)
    })
    void child.finished.then(({ stderr }) => resolve(stderr))
  })
  const stream =
    role === 'accept' ? utp.accept(local.node, { connectionId: ID }) : utp.connect(local.node, ID)
  return { stream, result }
}

const untouched = (bytes) => bytes
const links = {
  'a clean link': { faults: 0, translate: untouched },
  'a lossy link': { faults: 0.02, translate: untouched },
  'a lossy link that mirrors the masks': { faults: 0.02, translate: mirrorMask },
}

describe.each(['accept', 'connect'] as const)('when we %s', (role) => {
  test.each(Object.keys(links))('utp-go reads 1 MiB + 1 over %s', async (name) => {
    const { stream, result } = open(role, links[name], 'read')
    stream.write(data)
    await finishSending(stream)
    expect(await result).toBe(`read ${toHex(sha256(data))}`)
  })

  test.each(['a clean link', 'a lossy link that mirrors the masks'])(
    'utp-go writes 1 MiB + 1 over %s',
    async (name) => {
      const file = join(temporaryFolder(), 'data')
      writeFileSync(file, data)
      const { stream, result } = open(role, links[name], 'write', file)
      expectBytes(await readAll(stream), data)
      expect(await result).toBe('wrote')
    },
  )
})
