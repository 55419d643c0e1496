// Valid block data with every optional part, for the mutators to start from.
import { encode, encoded } from '../../src/rlp/index.js'
import { asItem, headerFields, join, randomTransaction, receiptWithLog } from '../support/blocks.js'
import { Random } from '../support/random.js'

const random = new Random('samples')
const hash = random.bytes(32)

export const header = [...headerFields(7), 7, hash, 1, 2, hash, hash, hash, 9]
export const transactions = [0, 1, 2, 3, 4].map((type) => randomTransaction(random, type))
const sidecar = [1, [], [random.bytes(48)], [random.bytes(48)]]
export const pooled = join([3], encode([encoded(transactions[3].subarray(1)), ...sidecar]))
export const withdrawal = [1, 2, random.bytes(20), 3]
export const body = [transactions.map(asItem), [headerFields(6)], [withdrawal]]
export const receipts = [0, 2].map((type) => receiptWithLog(random, type, 5))
