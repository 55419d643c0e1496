import { createRequire } from 'node:module'

const require = createRequire(import.meta.url)

/** A getter that loads a CommonJS dependency the first time it is called. */
export function lazyRequire<Module>(name: string, setUp?: (module: Module) => void): () => Module {
  let module: Module | undefined
  return () => {
    if (module === undefined) {
      module = require(name) as Module
      setUp?.(module)
    }
    return module
  }
}
