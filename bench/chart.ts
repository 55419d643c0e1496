// npx tsx bench/chart.ts RUN.json > docs/performance.svg
// Draws how ethwire compares with geth, from the output of `npm run -s bench -- --json`.
import { readFileSync } from 'node:fs'
import type { CaseResult } from './support/measure.js'

const WIDTH = 760
const ROW = 22
const TOP = 48
/** Where a ratio of 1 lies, and how far each doubling moves. */
const EVEN = 440
const PER_DOUBLING = 66

const bars = readFileSync(process.argv[2] ?? 0, 'utf8')
  .trim()
  .split('\n')
  .flatMap((line) => {
    const { name, figures = [] }: Partial<CaseResult> = JSON.parse(line)
    const ratio = figures.find((figure) => figure.name.startsWith('geth'))?.ratio
    return ratio === undefined ? [] : [{ name, ratio }]
  })
  .sort((a, b) => b.ratio - a.ratio)
const height = TOP + ROW * bars.length + 12

function xOf(ratio: number): number {
  return Math.round(EVEN + PER_DOUBLING * Math.log2(ratio))
}

function text(x: number, y: number, anchor: string, content: unknown): string {
  return `<text x="${x}" y="${y}" text-anchor="${anchor}">${content}</text>`
}

const grid = [0.5, 1, 2, 4, 8, 16].flatMap((ratio) => [
  `<path d="M${xOf(ratio)} ${TOP - 4}V${height - 8}" stroke="${ratio === 1 ? '#333' : '#ddd'}"/>`,
  text(xOf(ratio), TOP - 9, 'middle', `${ratio}x`),
])

const rows = bars.flatMap(({ name, ratio }, i) => {
  const [left, right] = [Math.min(EVEN, xOf(ratio)), Math.max(EVEN, xOf(ratio))]
  const y = TOP + ROW * i
  const fill = ratio >= 1 ? '#2b7bba' : '#d9822b'
  return [
    text(12, y + 14, 'start', name),
    `<rect x="${left}" y="${y + 2}" width="${right - left}" height="16" fill="${fill}"/>`,
    text(right + 5, y + 14, 'start', `${ratio.toPrecision(ratio < 1 ? 2 : 3)}x`),
  ]
})

console.log(
  [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="13" fill="#222">`,
    '<title>ethwire against geth</title>',
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    text(12, 20, 'start', 'How many times better ethwire is than geth, on a logarithmic scale'),
    ...grid,
    ...rows,
    '</svg>',
  ].join('\n'),
)
