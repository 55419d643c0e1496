// Usage: visitors ENODE. The far ends of the cases that measure a node's memory.
// "hold N" on stdin connects N eth peers and keeps them; "churn N" connects and closes N times.
import { createInterface } from 'node:readline'
import { mainnet } from 'ethwire/chains'
import { generatePrivateKey } from 'ethwire/crypto'
import { eth } from 'ethwire/eth'
import { dial } from 'ethwire/rlpx'

const AT_ONCE = 16
const [enode = ''] = process.argv.slice(2)
const protocols = [eth({ chain: mainnet })]

for await (const line of createInterface({ input: process.stdin })) {
  const [action, count] = line.split(' ')
  let left = Number(count)
  const visit = async (): Promise<void> => {
    while (left-- > 0) {
      const peer = await dial(enode, { privateKey: generatePrivateKey(), protocols })
      if (action === 'churn') await peer.close()
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, visit))
  console.log('done')
}
process.exit()
