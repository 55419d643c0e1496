#pragma once

#include <vector>

#include "rlpx/frame.h"
#include "support/byte_buffer.h"

namespace ethwire::rlpx {

// What a reader's caller should do after taking a batch.
enum class Next : uint32_t {
  kWait = 0,   // every whole frame is out
  kRead = 1,   // read again: more frames, or a fault, are waiting
  kLarge = 2,  // a whole frame above the inline size is waiting
};

// Decrypted frames on their way to becoming one buffer of 32-bit words and payloads:
//   count | next | count x (id, payload start, payload end) | payloads
class MessageBatch {
 public:
  // Empties the batch, and keeps its memory only if that is modest.
  void clear();

  // Room for the next frame's body, which is then passed to `add`.
  uint8_t* reserve(size_t size) { return plain_.extend(size); }
  const Fault* add(ByteView frame, bool compressed, size_t max_payload);

  size_t count() const { return messages_.size(); }
  size_t output_size() const { return index_size() + payload_size_; }

  // Fills `output_size()` bytes. If a payload is corrupt, the count covers those before it.
  const Fault* write(Next next, uint8_t* out) const;

 private:
  struct Message {
    uint32_t id;
    bool compressed;
    size_t offset;  // in plain_
    size_t stored_size;
    size_t size;
  };

  size_t index_size() const { return (2 + 3 * count()) * sizeof(uint32_t); }

  ByteBuffer plain_;
  std::vector<Message> messages_;
  size_t payload_size_ = 0;
};

}  // namespace ethwire::rlpx
