/** An error in the shape of those that the ethereumjs libraries raise. */
export class Devp2pError extends Error {
  readonly type = { code: 'ETHEREUMJS_DEFAULT_ERROR_CODE' }

  getMetadata(): { code: string } {
    return this.type
  }

  toObject(): object {
    const { type, message, stack = '' } = this
    return { type, message, stack, className: 'EthereumJSError' }
  }
}

/** For any use of a server after `destroy`. */
export function destroyedError(): Error {
  return new Devp2pError('Server already destroyed')
}

/** Passes a kernel's error on, except that a wrong MAC gets the words that programs look for. */
export function withMacWording(cause: unknown): unknown {
  const { code, message } = cause as NodeJS.ErrnoException
  return code === 'ERR_RLPX_MAC' ? new Devp2pError(`Invalid MAC: ${message}`, { cause }) : cause
}
