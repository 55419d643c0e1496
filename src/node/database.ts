// The stored form of what a node remembers. docs/node.md describes it.
import { Packr } from 'msgpackr'
import { keccak256 } from '../crypto/keccak.js'
import { decodeRecords } from '../enr/decode.js'
import { type NodeInfo, toNodeInfo } from '../enr/node-info.js'
import { NodeRecord } from '../enr/record.js'
import { checkSeq } from '../enr/sign.js'
import { EMPTY, equalBytes } from '../kernels/bytes.js'
import { EthwireError, messageOf } from '../kernels/errors.js'

const FORMAT_VERSION = 1

type Expiring = readonly (readonly [key: string, until: number])[]

export interface Memory {
  /** Of our last record. */
  readonly seq: bigint
  readonly nodes: readonly NodeInfo[]
  readonly peers: readonly NodeInfo[]
  readonly bans: Expiring
  readonly useless: Expiring
}

export const NO_MEMORY: Memory = { seq: 0n, nodes: [], peers: [], bans: [], useless: [] }

type StoredNode = [key: Uint8Array, host: string, tcp: number, udp: number, record: Uint8Array]

// Plain MessagePack maps, which any library can read.
const packr = new Packr({ useRecords: false })

function storeNode({ publicKey, host, tcpPort, udpPort, record }: NodeInfo): StoredNode {
  return [publicKey, host, tcpPort, udpPort, record?.raw ?? EMPTY]
}

function loadNodes(stored: readonly StoredNode[]): NodeInfo[] {
  const records = decodeRecords(stored.map((node) => node[4]))
  return stored.map(([publicKey, host, tcpPort, udpPort], i) => {
    const record = records[i] instanceof NodeRecord ? records[i] : undefined
    return { ...toNodeInfo({ publicKey, host, tcpPort, udpPort }), record }
  })
}

function loadExpiring(stored: readonly [unknown, unknown][]): Expiring {
  return stored.map(([key, until]) => [String(key), Number(until)])
}

export function encodeDatabase(memory: Memory): Uint8Array {
  const { nodes, peers } = memory
  const content = packr.pack({
    ...memory,
    nodes: nodes.map(storeNode),
    peers: peers.map(storeNode),
  })
  return packr.pack({ version: FORMAT_VERSION, checksum: keccak256(content), content })
}

function readDatabase(bytes: Uint8Array): Memory {
  const { version, checksum, content } = packr.unpack(bytes) ?? {}
  if (Number.isInteger(version) && version > FORMAT_VERSION) {
    const problem = `it has format version ${version}, and this ethwire reads up to ${FORMAT_VERSION}`
    throw new EthwireError('ERR_DATABASE_VERSION', problem)
  }
  if (version !== FORMAT_VERSION) throw new Error('it is not a node database')
  if (!(content instanceof Uint8Array && equalBytes(keccak256(content), checksum ?? EMPTY))) {
    throw new Error('its checksum is wrong')
  }
  const { seq, nodes, peers, bans, useless } = packr.unpack(content)
  return {
    seq: checkSeq(seq),
    nodes: loadNodes(nodes),
    peers: loadNodes(peers),
    bans: loadExpiring(bans),
    useless: loadExpiring(useless),
  }
}

/** Throws ERR_DATABASE_VERSION for a later format, and ERR_DATABASE_DAMAGED for all else. */
export function decodeDatabase(bytes: Uint8Array): Memory {
  try {
    return readDatabase(bytes)
  } catch (cause) {
    if ((cause as EthwireError).code === 'ERR_DATABASE_VERSION') throw cause
    throw new EthwireError('ERR_DATABASE_DAMAGED', messageOf(cause), { cause })
  }
}
