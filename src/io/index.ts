export { type ErrorCode, EthwireError } from '../kernels/errors.js'
export { type Clock, systemClock, type Timer } from './clock.js'
export { fromHex, toHex } from './hex.js'
export type { WaitOptions } from './wait.js'
