import { networkInterfaces } from 'node:os'

// Real clients dial out by default, so they never start where there is a way out.
export function setup() {
  const outward = Object.values(networkInterfaces())
    .flat()
    .some((address) => !address?.internal)
  if (outward) {
    throw new Error('The interop tests need a loopback-only network: use `npm run test:interop`.')
  }
}
