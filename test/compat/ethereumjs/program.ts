// A program for @ethereumjs/devp2p that is only compiled: against that package, and against ours.
import type { Socket } from 'node:net'
import { Common, Mainnet } from '@ethereumjs/common'
import * as devp2p from '@ethereumjs/devp2p'
import type { Input, NestedUint8Array } from '@ethereumjs/rlp'
import type { Debugger } from 'debug'

const { DISCONNECT_REASON, DPT, ETH, EthMessageCodes, RLPx, SNAP } = devp2p
const common = new Common({ chain: Mainnet })
const key: Uint8Array = devp2p.genPrivateKey()
const endpoint: devp2p.PeerInfo = { address: '0.0.0.0', udpPort: null, tcpPort: null }
const dptOptions: devp2p.DPTOptions = { endpoint, common, onlyConfirmed: true, createSocket() {} }
const dpt: devp2p.DPT = new DPT(key, dptOptions)

class Logged extends ETH {
  override _handleMessage(code: devp2p.EthMessageCodes, data: Uint8Array) {
    this.debug(this.getMsgPrefix(code), `${this._version} ${this._peer.getId()} ${this._status}`)
    this._send(code, data)
    super._handleMessage(code, data)
  }
}

const capabilities: devp2p.Capabilities[] = [
  ETH.eth62,
  SNAP.snap,
  { ...ETH.eth68, constructor: Logged },
]
// @ts-expect-error: only a Common will do
export const wrong: devp2p.DNSOptions = { common: {} }
const options: devp2p.RLPxOptions = { dpt, common, capabilities, listenPort: null, maxPeers: 25 }
const rlpx = new RLPx(key, options)

rlpx.events.on('peer:added', (peer: devp2p.Peer) => {
  // biome-ignore lint/complexity/useLiteralKeys: the way that programs reach a protected field
  const socket: Socket = peer['_socket']
  // biome-ignore lint/complexity/useLiteralKeys: as above
  const hidden = [peer['_hello']?.clientId, rlpx['_dpt']?.getPeers(), rlpx['_privateKey'].length]
  const versions: number[] | undefined = peer.getHelloMessage()?.capabilities.map((c) => c.version)
  const eth = peer.getProtocols()[0] as devp2p.ETH
  const own: devp2p.EthStatusOpts = { td: key, bestHash: key, genesisHash: key, latestBlock: key }
  const query: Input = [1n, ['0x01', 1, null, key]]
  eth.sendStatus(own)
  eth.events.once('status', ({ td, bestHash }) => [td.length, bestHash.length, socket, hidden])
  eth.events.on(
    'message',
    (code: devp2p.EthMessageCodes, payload: Uint8Array | NestedUint8Array) => {
      if (code === EthMessageCodes.TX) eth.sendMessage(EthMessageCodes.GET_BLOCK_HEADERS, query)
      else if (payload.length === versions?.length) peer.disconnect(DISCONNECT_REASON.USELESS_PEER)
    },
  )
  const snap = peer.getProtocols()[1] as devp2p.SNAP
  snap.sendMessage(devp2p.SnapMessageCodes.GET_BYTE_CODES, [1, [key], 1000])
})
rlpx.events.on('peer:removed', (peer, reason, byUs) => byUs && peer.getDisconnectPrefix(reason))
rlpx.events.on('peer:error', (_peer, error) => error.message)
rlpx.events.on('listening', () => rlpx.getPeers().map((peer) => peer.getId()?.length))
dpt.events.on('peer:new', (peer) => dpt.banPeer(peer, 1000))
dpt.events.on('error', (error) => error.message)

export const results: [
  Promise<devp2p.PeerInfo[]>,
  Promise<devp2p.PeerInfo>,
  Promise<void>,
  string,
  Uint8Array,
  Debugger,
  devp2p.Deferred<number>,
] = [
  new devp2p.DNS({ common } satisfies devp2p.DNSOptions).getPeers(1, []),
  dpt.addPeer(devp2p.ENR.parseAndVerifyRecord('', common)),
  rlpx.connect(endpoint),
  devp2p.DisconnectReasonNames[DISCONNECT_REASON.TIMEOUT],
  devp2p.decode(devp2p.encode('ping', { version: 4 }, key, common), common).publicKey,
  devp2p.devp2pDebug.extend('mine'),
  devp2p.createDeferred<number>(),
]
