export type Counts = Record<string, number>

/** How often each thing has happened in this process. */
export const tally: Counts = {}

export function note(event: string, times = 1): void {
  tally[event] = (tally[event] ?? 0) + times
}
