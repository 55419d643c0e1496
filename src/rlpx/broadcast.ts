import { kernels } from '../kernels/index.js'
import { framesRoom } from '../kernels/rlpx.js'
import type { Channel } from './channel.js'
import { MAX_INLINE_PAYLOAD } from './frame-output.js'
import type { Link } from './link.js'
import type { MessageInput, Messages } from './messages.js'
import { WireBuffer } from './wire-buffer.js'

/** A smaller message gains more from leaving with its connection's other messages. */
const MIN_SHARED_PAYLOAD = 1024

/** One for each MAC that the widest processor computes at once. */
const buffers = Array.from({ length: 8 }, () => new WireBuffer())

function sendToAll(links: readonly Link[], id: number, payload: Uint8Array): void {
  const share = payload.length >= MIN_SHARED_PAYLOAD && payload.length <= MAX_INLINE_PAYLOAD
  const sharing: Link[] = []
  for (const link of links) {
    if (share && link.compressed && link.output.flush()) sharing.push(link)
    else link.send(id, payload)
  }
  if (sharing.length === 0) return
  const stored = kernels.snappyCompress(payload)
  for (let first = 0; first < sharing.length; first += buffers.length) {
    const group = sharing.slice(first, first + buffers.length)
    const outs = buffers.slice(0, group.length).map((out) => out.room(framesRoom(stored.length, 1)))
    const codecs = group.map((link) => link.codec)
    const size = kernels.encodeFrameForEach(codecs, id, stored, outs)
    for (const [i, link] of group.entries()) link.output.addFrame(buffers[i] as WireBuffer, size)
  }
}

/**
 * Sends one message on many channels. It is encoded and compressed once for each version among
 * them, and their MACs are computed side by side. Channels that have ended are passed over; one
 * whose peer has stopped reading ends at `maxSendQueue`. Returns how many it was queued on.
 */
export function broadcast<Table extends Messages, Type extends keyof Table>(
  channels: Iterable<Channel<Table>>,
  type: Type,
  value: MessageInput<Table, Type>,
): number {
  const groups = new Map<Messages[string], { payload: Uint8Array; byId: Map<number, Link[]> }>()
  for (const channel of new Set(channels)) {
    const codec = channel.codecOf(type)
    const group = groups.get(codec) ?? { payload: codec.encode(value as never), byId: new Map() }
    groups.set(codec, group)
    channel.checkSendable(group.payload)
    const id = channel.offset + codec.id
    if (!group.byId.has(id)) group.byId.set(id, [])
    group.byId.get(id).push(channel.link)
  }

  let count = 0
  for (const { payload, byId } of groups.values()) {
    for (const [id, links] of byId) {
      const open = links.filter((link) => link.hasRoom())
      sendToAll(open, id, payload)
      count += open.length
    }
  }
  return count
}
