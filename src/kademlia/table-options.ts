import { type Clock, MAX_DELAY, systemClock } from '../io/clock.js'
import { checkInteger } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'
import type { RequestContext } from './attempt.js'
import type { Contact, SameEndpoint, VersionOf } from './contact.js'

/** Asks whether a contact is alive. It says no by returning false, throwing or taking too long. */
export type Ping<C extends Contact> = (
  contact: C,
  context: RequestContext,
) => boolean | Promise<boolean>

/** How a routing table behaves. Times are in milliseconds; the defaults of limits are geth's. */
export interface RoutingTableOptions<C extends Contact> {
  /** 8 to 64 bytes. Every id in the table has this length. */
  localId: Uint8Array
  /** Default 16. */
  bucketSize?: number | undefined
  /** How many contacts may wait for a place in each full bucket. Default 10. */
  maxReplacements?: number | undefined
  /** Without it the table sets no timer and checks nobody. With it, call `close` at the end. */
  ping?: Ping<C> | undefined
  /** Default 5,000. */
  pingTimeout?: number | undefined
  /**
   * The longest pause between checks of new or doubtful entries. Proven entries are checked a third
   * as often. Default 3,000; 0 turns revalidation off.
   */
  revalidationInterval?: number | undefined
  /** After a ping for eviction is answered, its bucket sends no other for this long. Default 10,000. */
  evictionPause?: number | undefined
  /** By default all versions are equal. */
  versionOf?: VersionOf<C> | undefined
  /** Whether two versions are reached at the same place, so that a proof holds for both. Default: yes. */
  sameEndpoint?: SameEndpoint<C> | undefined
  /** A key for the contact's subnet, such as its /24. `undefined` exempts it from the limits. */
  subnetOf?: ((contact: C) => string | number | undefined) | undefined
  /** Contacts of one subnet in a bucket, replacements included. Default 2. */
  bucketSubnetLimit?: number | undefined
  /** Contacts of one subnet in the table, replacements included. Default 10. */
  tableSubnetLimit?: number | undefined
  clock?: Clock | undefined
  /** From 0 up to, but not including, 1. Default `Math.random`. */
  random?: (() => number) | undefined
}

type Defaulted<C extends Contact> = Omit<RoutingTableOptions<C>, 'localId' | 'ping'>

/** The options, checked and with their defaults filled in. */
export type TableSettings<C extends Contact> = {
  readonly [Name in keyof Defaulted<C>]-?: NonNullable<Defaulted<C>[Name]>
}

/** Throws for an invalid option. */
export function settingsOf<C extends Contact>(options: RoutingTableOptions<C>): TableSettings<C> {
  for (const name of ['ping', 'versionOf', 'sameEndpoint', 'subnetOf', 'random'] as const) {
    if (options[name] !== undefined && typeof options[name] !== 'function') {
      throw invalidArgument(`${name} must be a function`)
    }
  }
  const { pingTimeout = 5_000, revalidationInterval = 3_000, evictionPause = 10_000 } = options
  return {
    bucketSize: checkInteger(options.bucketSize ?? 16, 'bucketSize', 1),
    maxReplacements: checkInteger(options.maxReplacements ?? 10, 'maxReplacements'),
    pingTimeout: checkInteger(pingTimeout, 'pingTimeout', 1, MAX_DELAY),
    revalidationInterval: checkInteger(revalidationInterval, 'revalidationInterval', 0, MAX_DELAY),
    evictionPause: checkInteger(evictionPause, 'evictionPause'),
    bucketSubnetLimit: checkInteger(options.bucketSubnetLimit ?? 2, 'bucketSubnetLimit', 1),
    tableSubnetLimit: checkInteger(options.tableSubnetLimit ?? 10, 'tableSubnetLimit', 1),
    versionOf: options.versionOf ?? (() => 0),
    sameEndpoint: options.sameEndpoint ?? (() => true),
    subnetOf: options.subnetOf ?? (() => undefined),
    clock: options.clock ?? systemClock,
    random: options.random ?? Math.random,
  }
}
