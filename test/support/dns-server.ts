import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { type Answer, AUTHORITATIVE_ANSWER, decode, encode } from 'dns-packet'

export interface DnsServer {
  /** `127.0.0.1:PORT`. */
  address: string
  close(): void
}

const NAME_ERROR = 3

/** A record's text as the strings of at most 255 bytes that DNS carries. */
export function txtStrings(text: string): string[] {
  return text.match(/.{1,255}/gs) ?? ['']
}

/** Serves TXT records over UDP on loopback. A name may have several. */
export async function serveTxt(zone: Iterable<readonly [string, string]>): Promise<DnsServer> {
  const records = [...zone]
  const socket = createSocket('udp4', (bytes, from) => {
    const { id, questions = [] } = decode(bytes)
    const name = questions[0]?.name ?? ''
    const answers = records
      .filter(([owner]) => owner.toLowerCase() === name.toLowerCase())
      .map(([, text]): Answer => ({ type: 'TXT', name, ttl: 60, data: txtStrings(text) }))
    const flags = AUTHORITATIVE_ANSWER | (answers.length === 0 ? NAME_ERROR : 0)
    const reply = encode({ type: 'response', id, flags, questions, answers })
    socket.send(reply, from.port, from.address)
  })
  await once(socket.bind(0, '127.0.0.1'), 'listening')
  return { address: `127.0.0.1:${socket.address().port}`, close: () => void socket.close() }
}
