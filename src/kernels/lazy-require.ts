import { createRequire } from 'node:module'

const require = createRequire(import.meta.url)

/** A getter that loads a CommonJS dependency the first time it is called. */
export function lazyRequire<Module>(name: string): () => Module {
  let module: Module | undefined
  return () => {
    module ??= require(name) as Module
    return module
  }
}
