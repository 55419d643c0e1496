export * from './compat/ethereumjs/index.js'
export { type ErrorCode, EthwireError } from './kernels/errors.js'
export { type Backend, backend } from './kernels/index.js'
export { defineProtocol } from './rlpx/protocol.js'
