import type { RlpView } from '../rlp/view.js'
import { Fields, viewOf } from './fields.js'
import { address, type Shape, struct, uint64 } from './shapes.js'

export const withdrawalShape: Shape = struct('withdrawal', {
  index: uint64,
  validatorIndex: uint64,
  address,
  amount: uint64,
})

/** An address and three zeros in a list. */
export const MIN_WITHDRAWAL_SIZE = 25

/** A withdrawal from the beacon chain (EIP-4895), read in place. */
export class Withdrawal {
  readonly #fields: Fields

  constructor(encoded: Uint8Array | RlpView) {
    this.#fields = new Fields(viewOf(encoded))
  }

  /** The withdrawal's RLP. */
  get raw(): Uint8Array {
    return this.#fields.list.raw
  }

  get index(): bigint {
    return this.#fields.at(0).bigint(8)
  }

  get validatorIndex(): bigint {
    return this.#fields.at(1).bigint(8)
  }

  get address(): Uint8Array {
    return this.#fields.at(2).bytes(20)
  }

  /** In gwei. */
  get amount(): bigint {
    return this.#fields.at(3).bigint(8)
  }

  /** The RLP of each field after those known here. */
  get unknownFields(): Uint8Array[] {
    return this.#fields.after(4)
  }
}
