import { type ErrorCode, EthwireError, messageOf } from '../kernels/errors.js'

/** Where something is wrong, as far as that is known. */
export interface Place {
  readonly path?: string | undefined
  readonly offset?: number | undefined
  readonly block?: bigint | undefined
  readonly slot?: bigint | undefined
}

function describePlace({ path, offset, block, slot }: Place): string {
  const within = Object.entries({ block, slot, byte: offset })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name} ${value}`)
  return [path, within.join(', ')].map((part) => (part ? `${part}: ` : '')).join('')
}

/** What is wrong with an archive, or with blocks that were to become one. */
export class ArchiveError extends EthwireError {
  /** Undefined for an archive that was opened from bytes. */
  readonly path: string | undefined
  /** The position in the file. */
  readonly offset: number | undefined
  /** The number of the execution block. */
  readonly block: bigint | undefined
  /** Of the beacon block or state. */
  readonly slot: bigint | undefined
  readonly #problem: string

  /** @internal */
  constructor(code: ErrorCode, problem: string, place: Place, cause?: unknown) {
    super(code, describePlace(place) + problem, cause === undefined ? {} : { cause })
    this.#problem = problem
    this.path = place.path
    this.offset = place.offset
    this.block = place.block
    this.slot = place.slot
  }

  /** @internal Adds what a caller knows about the place. Anything foreign is a bad record. */
  static at(place: Place, thrown: unknown): EthwireError {
    if (thrown instanceof ArchiveError) {
      const { path = place.path, offset = place.offset } = thrown
      const { block = place.block, slot = place.slot } = thrown
      const known = { path, offset, block, slot }
      return new ArchiveError(thrown.code, thrown.#problem, known, thrown.cause)
    }
    if (thrown instanceof EthwireError && thrown.code === 'ERR_CLOSED') return thrown
    return new ArchiveError('ERR_ARCHIVE_RECORD', messageOf(thrown), place, thrown)
  }
}

/** The index does not describe the file. */
export function badIndex(problem: string, place: Place): ArchiveError {
  return new ArchiveError('ERR_ARCHIVE_INDEX', problem, place)
}

/** A record is malformed, missing or out of place. */
export function badRecord(problem: string, place: Place): ArchiveError {
  return new ArchiveError('ERR_ARCHIVE_RECORD', problem, place)
}

/** Data that is well formed contradicts other data. */
export function mismatch(problem: string, place: Place): ArchiveError {
  return new ArchiveError('ERR_ARCHIVE_MISMATCH', problem, place)
}

/** Runs file operations, and names the file if they fail. */
export async function withFile<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work()
  } catch (cause) {
    if (cause instanceof EthwireError) throw cause
    throw new ArchiveError('ERR_FILE', messageOf(cause), { path }, cause)
  }
}
