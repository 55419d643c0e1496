/** Reads every getter of a lazy view, and of the views that those give. */
export function touchGetters(value: unknown): void {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return
  for (const each of Object.values(value)) touchGetters(each)
  // Of a transaction of an unknown type, most are meant to throw.
  if ((value as { isKnownType?: boolean }).isKnownType === false) return
  const prototype = Object.getPrototypeOf(value)
  for (const { get } of Object.values(Object.getOwnPropertyDescriptors(prototype))) {
    if (get && prototype !== Object.prototype) touchGetters(get.call(value))
  }
}
