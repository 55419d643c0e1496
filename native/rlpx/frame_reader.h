#pragma once

#include "rlpx/message_batch.h"

namespace ethwire::rlpx {

struct ReadLimits {
  size_t max_messages;
  size_t max_payload;
  // A larger frame is buffered but not opened, so that the caller can do that on another thread.
  size_t max_inline_frame;
};

// The receiving half of a connection. Its buffer grows only as bytes arrive, whatever size a header
// declares, and is freed when a small frame, such as the next Ping, leaves it empty.
class FrameReader {
 public:
  explicit FrameReader(const Secrets& secrets) : cipher_(frame_cipher(secrets)), mac_(secrets) {}

  // Adds the whole frames of the buffered bytes and `chunk` to `batch`, and copies what is left.
  Next read(ByteView chunk, bool compressed, const ReadLimits& limits, MessageBatch* batch);

  // The first fault ends the stream: nothing after it is read.
  const Fault* fault() const { return fault_; }
  void fail(const Fault* fault);

 private:
  size_t buffered() const { return pending_.size() - pending_read_; }
  const uint8_t* take(size_t size, ByteView* chunk);
  void keep(ByteView rest);
  Next read_frames(ByteView* chunk, bool compressed, const ReadLimits& limits, MessageBatch* batch);
  const Fault* open_header(const uint8_t* prefix, bool compressed, size_t max_payload);
  const Fault* open_body(const uint8_t* body, const uint8_t* next_header, bool compressed,
                         size_t max_payload, MessageBatch* batch);

  Aes cipher_;
  FrameMac mac_;
  ByteBuffer pending_;
  size_t pending_read_ = 0;
  bool header_open_ = false;
  size_t frame_size_ = 0;
  const Fault* fault_ = nullptr;
};

}  // namespace ethwire::rlpx
