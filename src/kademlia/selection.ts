import { equalBytes } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import type { Bucket } from './bucket.js'
import type { Contact } from './contact.js'

/** Narrows what is read from a table. */
export interface Selection<C extends Contact> {
  /** Only verified entries, or with false only unverified ones. */
  verified?: boolean | undefined
  /** An id to leave out, such as the asker's, or a test for the contacts to leave out. */
  exclude?: Uint8Array | ((contact: C) => boolean) | undefined
}

function isExcluded<C extends Contact>(contact: C, exclude: Selection<C>['exclude']): boolean {
  if (exclude === undefined) return false
  if (typeof exclude === 'function') return exclude(contact)
  checkBytes(exclude, 'exclude', contact.id.length)
  return equalBytes(exclude, contact.id)
}

/** The selected contacts among a bucket's entries, in the bucket's order. */
export function select<C extends Contact>(bucket: Bucket<C>, selection: Selection<C>): C[] {
  const { verified, exclude } = selection
  const contacts: C[] = []
  for (const entry of bucket.entries) {
    if (verified !== undefined && verified !== entry.verified) continue
    if (!isExcluded(entry.contact, exclude)) contacts.push(entry.contact)
  }
  return contacts
}
