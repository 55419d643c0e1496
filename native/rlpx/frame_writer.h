#pragma once

#include "rlpx/frame.h"
#include "support/byte_buffer.h"

namespace ethwire::rlpx {

// Appends one frame to `plain`, laid out as on the wire but not yet encrypted or MACed. It touches
// no connection, so a refusal leaves the connection usable and one frame can serve many.
const Fault* pack_frame(uint32_t id, ByteView payload, bool compress, ByteBuffer* plain);

// The sending half of a connection.
class FrameWriter {
 public:
  explicit FrameWriter(const Secrets& secrets) : cipher_(frame_cipher(secrets)), mac_(secrets) {}

  // Encrypts and MACs packed frames into as many bytes of `out`, which may be `plain` itself.
  void seal(ByteView plain, uint8_t* out);

  // Seals one packed frame for each of `count` distinct writers, running their MACs side by side.
  static void seal_for_each(ByteView plain, FrameWriter* const* writers, uint8_t* const* outs,
                            size_t count);

 private:
  void encrypt(const uint8_t* frame, size_t body_size, uint8_t* out);

  Aes cipher_;
  FrameMac mac_;
};

}  // namespace ethwire::rlpx
