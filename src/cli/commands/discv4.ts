import type { Command } from 'commander'
import { createDiscv4, type Discv4 } from '../../discv4/discv4.js'
import { formatEnode } from '../../enr/enode.js'
import { type NodeInfo, toNodeInfo } from '../../enr/node-info.js'
import { fromHex } from '../../io/hex.js'
import { formatHostPort } from '../../io/host.js'
import { nodeFacts, printFacts, printRecord } from '../describe.js'
import { type KeyOptions, keyOption } from '../identity.js'
import { withOneOffNode } from '../one-off-node.js'
import { argument, jsonOption, timeoutOption } from '../options.js'
import { type OutputOptions, printResult } from '../output.js'

interface Discv4CommandOptions extends OutputOptions, KeyOptions {
  timeout: number
  target?: Uint8Array
}

type Task = (discv4: Discv4, node: NodeInfo, options: Discv4CommandOptions) => Promise<void>

/** Runs a task on a node of our own, which does nothing else. */
function once(task: Task): (node: NodeInfo, options: Discv4CommandOptions) => Promise<void> {
  return (node, options) =>
    withOneOffNode(createDiscv4, node, options, (discv4, remote) => task(discv4, remote, options))
}

const ping: Task = async (discv4, node, options) => {
  const { enrSeq, seenAs, roundTrip } = await discv4.ping(node)
  printFacts(options, {
    enode: formatEnode(node),
    rttMs: Number(roundTrip.toFixed(2)),
    enrSeq,
    seenAs: seenAs && formatHostPort(seenAs.ip, seenAs.port),
  })
}

const lookup: Task = async (discv4, node, options) => {
  // Unlike a lookup, which takes silence in its stride, this fails with the reason.
  const target = options.target ?? node.publicKey
  await discv4.findNode(node, target)
  for (const found of await discv4.lookup(target)) {
    printResult(options, nodeFacts(found), formatEnode(found))
  }
}

const enr: Task = async (discv4, node, options) => {
  printRecord(options, await discv4.requestRecord(node))
}

function parseTarget(text: string): Uint8Array {
  if (/^\s*en(?:r|ode):/i.test(text)) return toNodeInfo(text).publicKey
  const target = fromHex(text)
  if (target.length !== 64) throw new Error('Expected a node, or 128 hex digits.')
  return target
}

export function addDiscv4(program: Command): void {
  const discv4 = program.command('discv4').description('query nodes over Node Discovery v4')
  const add = (name: string, description: string, task: Task): Command =>
    discv4
      .command(name)
      .description(description)
      .argument('<node>', 'an enode URL or a record', argument(toNodeInfo))
      .addOption(keyOption())
      .addOption(timeoutOption(1500, 'time allowed for each reply'))
      .addOption(jsonOption())
      .action(once(task))
  add('ping', 'check that a node answers', ping)
  add('lookup', 'start at a node, and print the 16 live nodes nearest to a target', lookup).option(
    '--target <key>',
    'a public key in hex, an enode URL or a record; default: the node itself',
    argument(parseTarget),
  )
  add('enr', "fetch a node's record and print what it says", enr)
}
