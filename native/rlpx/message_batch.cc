#include "rlpx/message_batch.h"

#include "snappy/block.h"

namespace ethwire::rlpx {
namespace {

// Peers disagree on whether Disconnect is compressed, so it is passed on as it came.
constexpr uint32_t kDisconnectId = 1;
constexpr size_t kMaxKeptCapacity = size_t{2} << 20;

constexpr Fault kBadId = {"ERR_RLPX_MESSAGE_ID", "the frame does not start with a message id"};

// Reads a canonical RLP integer of up to 32 bits. Returns its size, or 0 if there is none.
size_t read_rlp_id(ByteView frame, uint32_t* id) {
  if (frame.size == 0 || frame.data[0] == 0) return 0;
  *id = frame.data[0];
  if (*id < 0x80) return 1;
  const size_t width = *id - 0x80;
  if (width > sizeof *id || width >= frame.size) return 0;
  *id = 0;
  for (size_t i = 1; i <= width; ++i) *id = *id << 8 | frame.data[i];
  const bool canonical = width == 0 || (frame.data[1] != 0 && *id >= 0x80);
  return canonical ? 1 + width : 0;
}

void store_word(uint8_t* out, size_t index, size_t value) {
  store(out + index * sizeof(uint32_t), static_cast<uint32_t>(value));
}

}  // namespace

void MessageBatch::clear() {
  plain_.truncate(0);
  if (plain_.capacity() > kMaxKeptCapacity) plain_.reset();
  messages_.clear();
  payload_size_ = 0;
}

const Fault* MessageBatch::add(ByteView frame, bool compressed, size_t max_payload) {
  uint32_t id = 0;
  const size_t id_size = read_rlp_id(frame, &id);
  if (id_size == 0) return &kBadId;

  const ByteView stored = {frame.data + id_size, frame.size - id_size};
  snappy::Block block = {stored, stored.size};
  compressed = compressed && id != kDisconnectId;
  if (compressed) {
    const Fault* fault = snappy::parse_block(stored, max_payload, &block);
    if (fault != nullptr) return fault == &snappy::kTooLarge ? &kMessageTooLarge : fault;
  } else if (stored.size > max_payload) {
    return &kMessageTooLarge;
  }
  const auto offset = static_cast<size_t>(block.elements.data - plain_.data());
  messages_.push_back({id, compressed, offset, block.elements.size, block.size});
  payload_size_ += block.size;
  return nullptr;
}

const Fault* MessageBatch::write(Next next, uint8_t* out) const {
  const Fault* fault = nullptr;
  size_t done = 0;
  size_t start = index_size();
  for (const Message& message : messages_) {
    const ByteView stored = {plain_.data() + message.offset, message.stored_size};
    if (message.compressed) {
      fault = snappy::uncompress({stored, message.size}, out + start);
    } else {
      copy_bytes(out + start, stored.data, stored.size);
    }
    if (fault != nullptr) {
      // `out` may be fresh memory: leave none of it unwritten.
      const size_t index_end = (2 + 3 * done) * sizeof(uint32_t);
      std::memset(out + index_end, 0, index_size() - index_end);
      std::memset(out + start, 0, output_size() - start);
      next = Next::kRead;
      break;
    }
    store_word(out, 2 + 3 * done, message.id);
    store_word(out, 3 + 3 * done, start);
    start += message.size;
    store_word(out, 4 + 3 * done, start);
    ++done;
  }
  store_word(out, 0, done);
  store_word(out, 1, static_cast<size_t>(next));
  return fault;
}

}  // namespace ethwire::rlpx
