import { readTextFile } from '../io/text-file.js'

/** One entry of a list of nodes, not yet parsed. */
export interface ListEntry {
  readonly text: string
  /** Where it stands, such as "nodes.txt:3". Undefined for a command-line argument. */
  readonly place?: string
}

// An entry never has these in it, so they can only stand around or between entries. That also
// covers a JSON array, as in static-nodes.json, and one column saved from a spreadsheet.
const SEPARATORS = /[\s,;"'`\u2018\u2019\u201c\u201d\u200b]+/
const STARTS_ENTRY = /^(?:enode|enr):/i
// What YAML, TOML, Markdown or an .env file puts before a list, or before each entry.
const MARKUP = /^\s*(?:---|```\w*|[-*]|\d+[.)])(?=\s|$)/
const LABEL = /^\s*(?!en(?:ode|r):(?!\s))\w+\s*[=:](?=[\s["']*(?:$|en(?:ode|r):))/i

function withoutBrackets(word: string): string {
  return word.replace(/^[[<]+|(?<![\]>])[\]>]+$/g, '')
}

/** The entries of one line or argument. A line with none stays whole, as one bad entry. */
export function splitEntries(line: string): string[] {
  const text = line
    .replace(/#.*|(?:^|\s)\/\/.*/s, '')
    .replace(MARKUP, '')
    .replace(LABEL, '')
  const words = text.split(SEPARATORS).map(withoutBrackets).filter(Boolean)
  return words.length === 0 || words.some((word) => STARTS_ENTRY.test(word))
    ? words.map((word) => word.replace(STARTS_ENTRY, (scheme) => scheme.toLowerCase()))
    : [words.join(' ')]
}

/** Reads a list of nodes as people save it. Blank lines and comments are left out. */
export async function readNodeList(path: string): Promise<ListEntry[]> {
  const lines = (await readTextFile(path)).split('\n')
  return lines.flatMap((line, i) =>
    splitEntries(line).map((text) => ({ text, place: `${path}:${i + 1}` })),
  )
}
