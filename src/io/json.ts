import { messageOf } from '../kernels/errors.js'

/** How many characters V8 quotes before a fault, when it gives no position. */
const CONTEXT = 10

function positionOf(message: string, text: string): number | undefined {
  const [, token, cut, quoted] = /^Unexpected token '(.)', (\.{3})?"(.*)"/s.exec(message) ?? []
  if (token !== undefined && quoted !== undefined) {
    return cut ? text.indexOf(quoted) + CONTEXT : quoted.indexOf(token)
  }
  if (message.startsWith('Unexpected end')) return text.length
  const position = / at position (\d+)/.exec(message)?.[1]
  return position === undefined ? undefined : Number(position)
}

/**
 * `JSON.parse` for a file. Its error gives the line and column, and unlike V8's quotes nothing:
 * the file may be a key that was named by mistake.
 */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch (error) {
    const position = positionOf(messageOf(error), text)
    if (position === undefined) throw new Error('it is not JSON')
    if (position >= text.trimEnd().length) throw new Error('it is not JSON: it ends too soon')
    const lines = text.slice(0, position).split('\n')
    const column = (lines.at(-1) as string).length + 1
    throw new Error(`it is not JSON at line ${lines.length}, column ${column}`)
  }
}
