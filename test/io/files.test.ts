import * as fs from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { replaceFile } from '../../src/io/durable-file.js'
import { parseJson } from '../../src/io/json.js'
import { readTextFile } from '../../src/io/text-file.js'
import { temporaryFolder } from '../support/assertions.js'
import { savedFile } from '../support/saved-file.js'

describe('readTextFile', () => {
  const text = 'café\n\nb\n'
  const wide = (content) => Buffer.from(content, 'utf16le')

  test.each([
    ['a byte-order mark', `\ufeff${text}`],
    ['two marks', `\ufeff\ufeff${text}`],
    ['UTF-16', wide(`\ufeff${text}`)],
    ['UTF-16 with no mark', wide(text)],
    ['big-endian UTF-16', wide(`\ufeff${text}`).swap16()],
    ['big-endian UTF-16 with no mark', wide(text).swap16()],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['CRLF converted twice', text.replaceAll('\n', '\r\r\n')],
    ['CR', text.replaceAll('\n', '\r')],
    ['Ctrl-Z', `${text}\x1a`],
  ])('reads the same with %s', async (_name, content) => {
    expect(await readTextFile(savedFile(content))).toBe(text)
  })

  test.each([
    ['UTF-32', Buffer.from(Uint32Array.of(0xfeff, 0x61).buffer), 'line 1 has a zero byte'],
    ['UTF-16 appended to UTF-8', Buffer.concat([Buffer.from(text), wide(text)]), 'line 4 has'],
    ['too much', 'a'.repeat(101), 'it is larger than 100 bytes'],
  ])('refuses %s', async (_name, content, problem) => {
    const path = savedFile(content)
    await expect(readTextFile(path, 100)).rejects.toThrow(`cannot read ${path}: ${problem}`)
  })
})

test.each([
  ['b71c71a67e1177ad4e901695e1b4b9ee', ' at line 1, column 1'],
  ['71c71a67e1177ad4e901695e1b4b9ee', ' at line 1, column 3'],
  ['{\n  "first": 1,\n  "second": NaN,\n  "third": 3\n}', ' at line 3, column 13'],
  ['{\n  "a": 1,\n}', ' at line 3, column 1'],
  ['[1, x]', ' at line 1, column 5'],
  ['{"cut', ': it ends too soon'],
  ['{"a": ', ': it ends too soon'],
])('parseJson places the fault of %j, and quotes none of it', (text, where) => {
  expect(() => parseJson(text)).toThrow(new Error(`it is not JSON${where}`))
})

describe.skipIf(process.platform === 'win32')('replaceFile', () => {
  test.each([0o600, 0o666])(
    'follows a link and keeps mode %i, whatever the umask',
    async (mode) => {
      const [target, link] = [savedFile('old'), join(temporaryFolder(), 'link')]
      fs.chmodSync(target, mode)
      fs.symlinkSync(target, link)
      await replaceFile(link, 'new')
      expect([fs.readFileSync(target, 'utf8'), fs.statSync(target).mode & 0o777]).toEqual([
        'new',
        mode,
      ])
    },
  )

  test('does not write through an old draft', async () => {
    const [target, other] = [savedFile('old'), savedFile('other')]
    fs.symlinkSync(other, `${target}.tmp`)
    await replaceFile(target, 'new')
    expect([target, other].map((path) => fs.readFileSync(path, 'utf8'))).toEqual(['new', 'other'])
  })

  test('leaves the old content, and no draft, if the write fails', async () => {
    const target = savedFile('old')
    await expect(replaceFile(target, 5 as never)).rejects.toThrow()
    expect([fs.readFileSync(target, 'utf8'), fs.existsSync(`${target}.tmp`)]).toEqual([
      'old',
      false,
    ])
  })
})
