import { expect, test } from 'vitest'
import { run } from '../support/processes.js'

const wanted = process.env.ETHWIRE_TEST_NODE

test.runIf(wanted)('the tests and their children run on the Node that was asked for', async () => {
  const children = [process.execPath, 'node'].map((program) => run(program, ['--version']))
  const versions = [process.version, ...(await Promise.all(children)).map(({ stdout }) => stdout)]
  expect(versions.map((version) => version.split('.')[0])).toEqual(Array(3).fill(`v${wanted}`))
})
