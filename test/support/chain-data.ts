import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

/** The folder of real chain data, which is not part of the repository. */
export const dataFolder: string =
  process.env.ETHWIRE_TEST_DATA ?? fileURLToPath(new URL('../../../shared/data', import.meta.url))

/** Tests that need the data are skipped without it. */
export const hasChainData: boolean = existsSync(join(dataFolder, 'blocks'))

// Only the project's own CI script promises the data.
if (!hasChainData && process.env.ETHWIRE_REQUIRE_TEST_DATA === '1') {
  throw new Error(`there is no chain data in ${dataFolder}: set ETHWIRE_TEST_DATA`)
}

export interface RealBlock {
  number: number
  header: Uint8Array
  body: Uint8Array
  /** Without blooms, as eth/69 sends them. */
  receipts: Uint8Array
}

/** The mainnet blocks of the data folder, in order; none if it is missing. */
export function realBlocks(): RealBlock[] {
  if (!hasChainData) return []
  const folder = join(dataFolder, 'blocks')
  return readdirSync(folder)
    .filter((name) => name.endsWith('.header.rlp'))
    .map((name) => Number.parseInt(name, 10))
    .sort((a, b) => a - b)
    .map((number) => {
      const read = (part: string): Uint8Array =>
        new Uint8Array(readFileSync(join(folder, `${number}.${part}.rlp`)))
      return { number, header: read('header'), body: read('body'), receipts: read('receipts') }
    })
}
