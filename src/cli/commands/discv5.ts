import { type Command, InvalidArgumentError } from 'commander'
import { createDiscv5, type Discv5 } from '../../discv5/discv5.js'
import { MAX_DISTANCE } from '../../discv5/nodes-answer.js'
import { formatEnode } from '../../enr/enode.js'
import { type NodeInfo, nodeFromRecord, toNodeInfo } from '../../enr/node-info.js'
import { fromHex, toHex } from '../../io/hex.js'
import { formatHostPort } from '../../io/host.js'
import { logDistance } from '../../kademlia/distance.js'
import { nodeFacts, printFacts } from '../describe.js'
import { type KeyOptions, keyOption } from '../identity.js'
import { type OneOffOptions, withOneOffNode } from '../one-off-node.js'
import { argument, integer, jsonOption, timeoutOption } from '../options.js'
import { type OutputOptions, printResult } from '../output.js'

interface Discv5CommandOptions extends OutputOptions, KeyOptions {
  timeout: number
  distance?: number[]
  target?: Uint8Array
}

/** `words` are the arguments that follow the node. */
type Task = (
  discv5: Discv5,
  node: NodeInfo,
  options: Discv5CommandOptions,
  words: Uint8Array[],
) => Promise<void>

// Between them, these buckets have all but a 65,536th of the id space.
const FAR_DISTANCES = Array.from({ length: 16 }, (_, i) => MAX_DISTANCE - i)

/** With no port in our record, nobody puts a node that is about to leave in its table. */
async function createUnlisted(options: OneOffOptions): Promise<Discv5> {
  const discv5 = await createDiscv5(options)
  discv5.local.setEndpoint({ ip: options.host, udpPort: 0 })
  return discv5
}

/** Runs a task on a node of our own, which does nothing else. */
function runTask(task: Task, command: Command): Promise<void> {
  const [node, ...words] = command.processedArgs as [NodeInfo, ...Uint8Array[]]
  const options = command.opts<Discv5CommandOptions>()
  return withOneOffNode(createUnlisted, node, options, (discv5, remote) =>
    task(discv5, remote, options, words),
  )
}

const ping: Task = async (discv5, node, options) => {
  const { enrSeq, seenAs, roundTrip } = await discv5.raw.ping(node, { attempts: 3 })
  printFacts(options, {
    nodeId: node.id,
    rttMs: Number(roundTrip.toFixed(2)),
    enrSeq,
    seenAs: seenAs && formatHostPort(seenAs.ip, seenAs.port),
  })
}

const findNode: Task = async (discv5, node, options) => {
  const distances = options.distance ?? FAR_DISTANCES
  for (const record of await discv5.raw.findNode(node, distances, { attempts: 3 })) {
    const listed = nodeFromRecord(record)
    const facts = { enode: listed && formatEnode(listed), enr: String(record), nodeId: record.id }
    printResult(options, { ...facts, distance: logDistance(node.id, record.id) }, facts.enr)
  }
}

const lookup: Task = async (discv5, node, options) => {
  // Unlike a lookup, which takes silence in its stride, this fails with the reason.
  const record = await discv5.requestRecord(node)
  discv5.table.add({ ...node, record })
  for (const found of await discv5.lookup(options.target ?? node.id)) {
    printResult(options, nodeFacts(found), String(found.record))
  }
}

const talk: Task = async (discv5, node, options, [protocol, payload = new Uint8Array()]) => {
  const response = await discv5.talk(node, protocol as Uint8Array, payload)
  printResult(options, { response }, `0x${toHex(response)}`)
}

function parseDistances(text: string, earlier: readonly number[] = []): number[] {
  return [...earlier, ...text.split(',').map((one) => integer(0, MAX_DISTANCE)(one.trim()))]
}

function parseTarget(text: string): Uint8Array {
  if (/^\s*en(?:r|ode):/i.test(text)) return toNodeInfo(text).id
  const target = fromHex(text)
  if (target.length !== 32) throw new InvalidArgumentError('Expected a node, or 64 hex digits.')
  return target
}

function parseBytes(text: string): Uint8Array {
  return /^0x/i.test(text) ? fromHex(text) : Buffer.from(text)
}

export function addDiscv5(program: Command): void {
  const discv5 = program.command('discv5').description('query nodes over Node Discovery v5')
  const add = (name: string, description: string, task: Task): Command => {
    const command = discv5.command(name).description(description)
    return command
      .argument('<node>', 'a record or an enode URL', argument(toNodeInfo))
      .addOption(keyOption())
      .addOption(timeoutOption(1500, 'time allowed for each reply'))
      .addOption(jsonOption())
      .action(() => runTask(task, command))
  }
  add('ping', 'check that a node answers', ping)
  add('findnode', 'print the records that one node has at given distances', findNode).option(
    '-d, --distance <list>',
    'log distances from 0 to 256, with commas; 0 is its own record; default: 256 down to 241',
    parseDistances,
  )
  add('lookup', 'start at a node, and print the 16 live nodes nearest to a target', lookup).option(
    '--target <id>',
    'a node id in hex, a record or an enode URL; default: the node itself',
    argument(parseTarget),
  )
  add('talk', 'send a TALKREQ, and print the response in hex', talk)
    .argument('<protocol>', 'text, or hex that starts with 0x', argument(parseBytes))
    .argument('[payload]', 'text, or hex that starts with 0x; default: empty', argument(parseBytes))
}
