import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { describeLibrary } from '../../scripts/api/library.js'
import { temporaryFolder } from '../support/assertions.js'

test('the snapshot shows signatures without comments, and faults are named', async () => {
  const root = temporaryFolder()
  const exports = { './a': { types: './dist/a.d.ts', default: './dist/a.js' } }
  const files = {
    'package.json': JSON.stringify({ name: 'sample', type: 'module', exports }),
    'dist/a.js': 'export function open() {}',
    'dist/a.d.ts': `export { open, type Door } from './door.js'`,
    'dist/door.d.ts': [
      'export interface Key { teeth: number }',
      '/** A door. */',
      'export declare class Door {',
      '    #private;',
      '    /** Shuts it. */',
      '    shut(): void;',
      '}',
      'export declare function open(key: Key): Door;',
    ].join('\n'),
  }
  mkdirSync(join(root, 'dist'))
  for (const [name, text] of Object.entries(files)) writeFileSync(join(root, name), text)

  const { text, faults } = await describeLibrary(root)
  expect(text.trim().split('\n\n')).toEqual([
    '== sample/a',
    '(type only) class Door {\n    shut(): void\n}',
    'function open(key: Key): Door',
    '(not exported) interface Key { teeth: number }',
  ])
  expect(faults).toEqual([
    'door.d.ts: Key is not exported, but open mentions it',
    'door.d.ts: open has no doc comment',
  ])
})
