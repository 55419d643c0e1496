import { EthwireError } from '../../kernels/errors.js'

/** What a failed request rejects with. Its `cause`, if it has one, says more. */
export class CodeError extends Error {
  code: string

  constructor(message: string, code: string, options?: ErrorOptions) {
    super(message, options)
    this.code = code
  }
}

const CODES: Readonly<Record<string, string>> = {
  ERR_TIMEOUT: 'Timeout',
  ERR_CLOSED: 'ServiceNotStarted',
  ERR_DENIED: 'SelfRequest',
  ERR_HANDSHAKE: 'InvalidRemotePacket',
}

/** Gives a failure of ours the code that it has there. Any other error stays as it is. */
export function translate(error: unknown): unknown {
  const code = error instanceof EthwireError ? CODES[error.code] : undefined
  return code === undefined ? error : new CodeError('RPC failure', code, { cause: error })
}

/** For a call that needs a service which is not running. */
export function notStarted(): CodeError {
  return new CodeError('the discv5 service is not started', 'ServiceNotStarted')
}
