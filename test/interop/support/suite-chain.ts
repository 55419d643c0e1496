// The chain of geth's `devp2p` tests, read from the Go module.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { type Block, decodeBlock } from '../../../src/block/index.js'
import { readGenesisFile } from '../../../src/chains/index.js'
import { viewFirst } from '../../../src/rlp/index.js'
import { suiteChainFolder } from './geth.js'

export async function readSuiteChain() {
  const folder = await suiteChainFolder()
  /** From block 1 on. */
  const blocks: Block[] = []
  for (let rest = new Uint8Array(readFileSync(join(folder, 'chain.rlp'))); rest.length > 0; ) {
    const item = viewFirst(rest)
    blocks.push(decodeBlock(item))
    rest = rest.subarray(item.end)
  }
  return {
    folder,
    chain: await readGenesisFile(join(folder, 'genesis.json')),
    blocks,
    head: blocks.at(-1)!.header,
    json: (name: string) => JSON.parse(readFileSync(join(folder, name), 'utf8')),
  }
}
