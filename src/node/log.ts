import createDebug from 'debug'

// Each use is guarded by `enabled`, so that a log that is off does not even build its arguments.
export const peerLog: createDebug.Debugger = createDebug('ethwire:peers')
export const dialLog: createDebug.Debugger = createDebug('ethwire:dial')
export const discoveryLog: createDebug.Debugger = createDebug('ethwire:discovery')
export const storageLog: createDebug.Debugger = createDebug('ethwire:storage')
