import { parentPort } from 'node:worker_threads'
import { setV4Crypto } from '@chainsafe/enr'
import * as api from 'ethwire/chainsafe'
import { libp2pNodesMeet } from './libp2p.js'
import { Nodes } from './nodes.js'
import { scenarios } from './scenarios.js'

setV4Crypto(api.v4Crypto)
const nodes = new Nodes(api)
let passed = 0
for (const scenario of [...Object.values(scenarios), libp2pNodesMeet]) {
  await scenario(nodes).finally(() => nodes.stop())
  passed++
}
parentPort.postMessage(passed)
