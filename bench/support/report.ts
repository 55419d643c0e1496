import type { CaseResult, Figure } from './measure.js'

function formatNumber(value: number): string {
  return value.toLocaleString('en-US', { maximumSignificantDigits: 3 })
}

function formatFigure(figure: Figure): string {
  const name = `  ${figure.name.padEnd(26)}`
  if (figure.median === undefined) return `${name}skipped: ${figure.skipped}`
  const median = formatNumber(figure.median).padStart(11)
  const spread = `±${Math.round((figure.spread ?? 0) * 100)}%`.padStart(6)
  const ratio = (figure.ratio === undefined ? '' : `${formatNumber(figure.ratio)}x`).padStart(9)
  const aim = `${figure.target}${figure.ratio === undefined ? '' : 'x'}`
  const verdict =
    figure.met === undefined ? '' : `  target ${aim}: ${figure.met ? 'met' : 'MISSED'}`
  return `${name}${median}${spread}${ratio}${verdict}`.trimEnd()
}

export function formatResult({ name, unit, cores, note, figures }: CaseResult): string {
  const heading = `${name} (${unit}; ${cores === 'one' ? 'one core' : 'all cores'})`
  const notes = note === undefined ? [] : [`  note: ${note}`]
  return ['', heading, ...figures.map(formatFigure), ...notes].join('\n')
}
