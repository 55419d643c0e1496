import { connect } from 'node:net'
import { parsePublicKey } from '../crypto/public-keys.js'
import { type Enode, parseEnode } from '../enr/enode.js'
import { throwIfAborted, type WaitOptions } from '../io/wait.js'
import { checkInteger } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'
import { Attempt } from './attempt.js'
import { exchangeKeys } from './handshake.js'
import type { Peer } from './peer.js'
import { type ConnectionOptions, resolveSettings } from './settings.js'

/**
 * Connects over TCP to a node or an enode URL, and resolves once every handshake is done. A host
 * name is looked up at each call.
 */
export async function dial(
  node: string | Pick<Enode, 'publicKey' | 'host' | 'tcpPort'>,
  options: ConnectionOptions & WaitOptions,
): Promise<Peer> {
  const { publicKey, host, tcpPort } = typeof node === 'string' ? parseEnode(node) : node
  const remotePublicKey = typeof node === 'string' ? publicKey : parsePublicKey(publicKey)
  const port = checkInteger(tcpPort, 'the TCP port', 1, 0xffff)
  if (!host) throw invalidArgument('the node has no host')
  const settings = resolveSettings(options)
  throwIfAborted(options.signal)
  const socket = connect({ host, port, noDelay: true })
  const attempt = new Attempt(settings, options.signal)
  return (await exchangeKeys(socket, settings, attempt, remotePublicKey)).hello()
}
