/** A frame's size field has 24 bits. The same limit holds for a payload after decompression. */
export const MAX_MESSAGE_SIZE = 0xff_ffff

/** Room enough for the frames of `count` payloads of `size` bytes in all. */
export function framesRoom(size: number, count: number): number {
  return size + (size >>> 4) + 96 * count
}

/** What to do after taking a batch. */
export const Next = {
  /** Every whole frame is out: wait for input. */
  wait: 0,
  /** Call `decode` again: more frames, or an error, are waiting. */
  decode: 1,
  /** Call `decodeAsync`: a whole frame above `maxInlineFrame` is waiting. */
  decodeAsync: 2,
} as const

/**
 * Decoded messages in one buffer, which starts with 32-bit words in the processor's byte order:
 * the count, a `Next` value, then id, payload start and payload end for each message.
 */
export type MessageBatch = Uint8Array

/**
 * AES-CTR, the keccak MAC and snappy for both directions of one RLPx connection. It keeps no
 * reference to any input. A direction throws ERR_BUSY while its async call is running.
 */
export interface FrameCodec {
  /** Applies to every later frame, including those already buffered. */
  enableCompression(): void
  /**
   * Makes one frame for each (id, payload size) pair of `index`, from payloads laid end to end.
   * Returns how many bytes of `out` they fill. If a payload is too large or `out` too short, none
   * is encoded and the codec stays usable.
   */
  encode(payloads: Uint8Array, index: Uint32Array, out: Uint8Array): number
  encodeAsync(payloads: Uint8Array, index: Uint32Array): Promise<Uint8Array>
  /**
   * Takes any piece of the stream and returns the messages that are now whole, or undefined if it
   * needs more input. A batch ends at `maxMessages`, or once it reaches 1 MiB. The payload of
   * Disconnect (id 1) is never decompressed. Good messages ahead of a bad frame come out first;
   * every call after that throws.
   */
  decode(
    chunk: Uint8Array,
    maxMessages: number,
    maxPayload: number,
    maxInlineFrame: number,
  ): MessageBatch | undefined
  /** Opens the next buffered frame, whatever its size. An error waits for the next `decode`. */
  decodeAsync(maxPayload: number): Promise<MessageBatch>
  /** Frees the keys and buffers. */
  close(): void
}

export interface RlpxKernels {
  /** Each seed is what that direction's MAC absorbs first. */
  readonly FrameCodec: new (
    aesSecret: Uint8Array,
    macSecret: Uint8Array,
    egressSeed: Uint8Array,
    ingressSeed: Uint8Array,
  ) => FrameCodec
  /**
   * Frames one message for each codec, into the output at the same place, and returns the size of a
   * frame. `stored` is not compressed here: the caller does that once, for all.
   */
  encodeFrameForEach(
    codecs: readonly FrameCodec[],
    id: number,
    stored: Uint8Array,
    outs: readonly Uint8Array[],
  ): number
}
