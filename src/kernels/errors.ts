/** Names what went wrong. Codes are stable; messages are not. */
export type ErrorCode = `ERR_${string}`

/** The class of every error that ethwire raises. */
export class EthwireError extends Error {
  /** What to test for. */
  readonly code: ErrorCode

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options)
    this.code = code
  }

  override get name(): string {
    return 'EthwireError'
  }
}

/** The error for a mistake by the caller, as opposed to bad data from a peer or a file. */
export function invalidArgument(message: string): EthwireError {
  return new EthwireError('ERR_INVALID_ARGUMENT', message)
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown)
}

/** Passes our own errors on, and wraps anything else, such as what a user's callback threw. */
export function toEthwireError(thrown: unknown): EthwireError {
  if (thrown instanceof EthwireError) return thrown
  return new EthwireError('ERR_CALLBACK', messageOf(thrown), { cause: thrown })
}
