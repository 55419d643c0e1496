import type { NodeInfo } from '../enr/node-info.js'
import { resolveIp } from '../io/host.js'
import { ipFamily } from '../io/ip.js'
import { classifyIp } from '../io/ip-class.js'
import { chosenKey, type KeyOptions } from './identity.js'

/** The options of a discv4 or discv5 node that does nothing unasked. */
export interface OneOffOptions {
  privateKey: Uint8Array
  host: string
  allow: string | undefined
  timeout: number
  maintain: false
}

const LOOPBACK = { 4: '127.0.0.1', 6: '::1' }
const ANY = { 4: '0.0.0.0', 6: '::' }

/** Starts a discovery node of our own, runs `task` with `remote` at its IP address, and closes it. */
export async function withOneOffNode<Own extends { close(): Promise<void> }>(
  create: (options: OneOffOptions) => Promise<Own>,
  remote: NodeInfo,
  options: KeyOptions & { timeout: number },
  task: (own: Own, remote: NodeInfo) => Promise<void>,
): Promise<void> {
  const privateKey = await chosenKey(options)
  const ip = await resolveIp(remote.host)
  // Asking a node on this machine opens no port to the outside, and never leads there.
  const isLocal = classifyIp(ip) === 'loopback'
  const own = await create({
    privateKey,
    host: (isLocal ? LOOPBACK : ANY)[ipFamily(ip)],
    allow: isLocal ? '127.0.0.0/8 ::1' : undefined,
    timeout: options.timeout,
    maintain: false,
  })
  try {
    await task(own, { ...remote, host: ip })
  } finally {
    await own.close()
  }
}
