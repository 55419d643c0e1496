import { checkBytes } from '../kernels/checks.js'

/** A node of the DHT: an id, and any other data. It is kept by reference and must not change. */
export interface Contact {
  readonly id: Uint8Array
}

/** Orders the versions of one contact, as a record's sequence number does. Higher is newer. */
export type VersionOf<C extends Contact> = (contact: C) => bigint | number

/** Whether two contacts with one id are reached at the same place. */
export type SameEndpoint<C extends Contact> = (a: C, b: C) => boolean

/** Throws unless `contact` has an id of `idSize` bytes. */
export function checkContact(contact: Contact, idSize: number): void {
  checkBytes(contact?.id, "a contact's id", idSize)
}
