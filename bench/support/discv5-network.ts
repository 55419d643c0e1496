// A discv5 network on loopback, in a process of its own. It prints the records as one line of JSON,
// and serves until its input ends. Each table is as full as the network allows.
import { createDiscv5, type Discv5 } from 'ethwire/discv5'
import { Random } from '../../test/support/random.js'

const random = new Random('discv5 network')
const options = { host: '127.0.0.1', maintain: false, queryRateLimit: false } as const
const members: Discv5[] = []
while (members.length < Number(process.argv[2])) {
  members.push(await createDiscv5({ ...options, privateKey: random.bytes(32) }))
}
for (const [i, { table }] of members.entries()) {
  for (const { local } of [...members.slice(i), ...members.slice(0, i)]) {
    table.add(local.node, { verified: true })
  }
}
console.log(JSON.stringify(members.map(({ local }) => local.record)))
process.stdin.on('end', () => process.exit()).resume()
