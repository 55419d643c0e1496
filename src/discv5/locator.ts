import { HostLookup } from '../enr/dht/endpoints.js'
import { type NodeInfo, type NodeLike, toNodeInfo } from '../enr/node-info.js'
import { NodeRecord } from '../enr/record.js'
import { canonicalIp, type IpFamily, ipFamily } from '../io/ip.js'
import { equalBytes } from '../kernels/bytes.js'
import { EthwireError } from '../kernels/errors.js'
import { udpNodeOf } from './records.js'
import type { Settings } from './settings.js'

function isUnchanged(input: Exclude<NodeLike, string>, known: NodeInfo): boolean {
  if (input instanceof NodeRecord) return true
  return (
    input.host === known.host &&
    input.udpPort === known.udpPort &&
    (input as NodeInfo).record === known.record &&
    equalBytes(input.publicKey, known.publicKey)
  )
}

/** Turns the ways of naming a node into a key and a UDP endpoint that our socket reaches. */
export class Locator {
  readonly #families: readonly IpFamily[]
  readonly #hosts: HostLookup
  // Checking a key costs more than sending a packet, and a stream names one node again and again.
  readonly #checked = new WeakMap<object, NodeInfo>()

  constructor(families: readonly IpFamily[], settings: Settings, closed: AbortSignal) {
    this.#families = families
    this.#hosts = new HostLookup(families, settings, closed)
  }

  /** The node, which must not be named by a host name. */
  atOnce(input: NodeLike): NodeInfo {
    const node = this.#check(input)
    if (this.#reaches(node)) return node
    const wanted = `IPv${this.#families.join(' or IPv')}`
    throw new EthwireError('ERR_NO_ENDPOINT', `${node.host} is not an ${wanted} address`)
  }

  /** The node. It is a promise only if a host name has to be resolved. */
  locate(input: NodeLike, signal: AbortSignal | undefined): NodeInfo | Promise<NodeInfo> {
    const node = this.#check(input)
    return this.#reaches(node) ? node : this.#hosts.withIp(node, signal)
  }

  #reaches({ host }: NodeInfo): boolean {
    return canonicalIp(host) !== undefined && this.#families.includes(ipFamily(host))
  }

  #check(input: NodeLike): NodeInfo {
    const isObject = typeof input === 'object' && input !== null
    const known = isObject ? this.#checked.get(input) : undefined
    if (isObject && known !== undefined && isUnchanged(input, known)) return known
    let node = toNodeInfo(input, this.#families)
    if (node.record && !equalBytes(node.record.id, node.id)) node = { ...node, record: undefined }
    if (node.udpPort === 0 && node.record) node = udpNodeOf(node.record, this.#families) ?? node
    if (node.udpPort === 0) throw new EthwireError('ERR_NO_ENDPOINT', 'the node has no UDP port')
    if (isObject) this.#checked.set(input, node)
    return node
  }
}
