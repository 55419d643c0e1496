#include "rlpx/frame_reader.h"

#include "snappy/block.h"
#include "support/long_work.h"

namespace ethwire::rlpx {
namespace {

// A batch ends once it is this large, which bounds what one chunk of dense snappy can become.
constexpr size_t kBatchBudget = size_t{1} << 20;
constexpr size_t kLargeFrame = size_t{16} << 10;

constexpr Fault kBadHeaderMac = {"ERR_RLPX_MAC", "a frame header has a wrong MAC"};
constexpr Fault kBadBodyMac = {"ERR_RLPX_MAC", "a frame has a wrong MAC"};

bool tags_equal(const uint8_t* a, const uint8_t* b) { return CRYPTO_memcmp(a, b, kBlockSize) == 0; }

}  // namespace

void FrameReader::fail(const Fault* fault) {
  fault_ = fault;
  pending_.reset();
  pending_read_ = 0;
}

Next FrameReader::read(ByteView chunk, bool compressed, const ReadLimits& limits,
                       MessageBatch* batch) {
  if (fault_ != nullptr) return Next::kRead;
  const Next next = read_frames(&chunk, compressed, limits, batch);
  if (fault_ == nullptr) keep(chunk);
  return next;
}

Next FrameReader::read_frames(ByteView* chunk, bool compressed, const ReadLimits& limits,
                              MessageBatch* batch) {
  while (true) {
    const size_t wanted = header_open_ ? padded(frame_size_) + kBlockSize : kPrefixSize;
    if (buffered() + chunk->size < wanted) return Next::kWait;
    if (batch->count() >= limits.max_messages || batch->output_size() >= kBatchBudget) {
      return Next::kRead;
    }
    if (header_open_ && frame_size_ > limits.max_inline_frame) return Next::kLarge;

    const uint8_t* bytes = take(wanted, chunk);
    const uint8_t* next_header =
        buffered() == 0 && chunk->size >= kBlockSize ? chunk->data : nullptr;
    const Fault* fault = header_open_
                             ? open_body(bytes, next_header, compressed, limits.max_payload, batch)
                             : open_header(bytes, compressed, limits.max_payload);
    if (fault != nullptr) {
      fail(fault);
      return Next::kRead;
    }
    header_open_ = !header_open_;
  }
}

// The next `size` bytes in one piece, copied only if they straddle the buffer and the chunk.
const uint8_t* FrameReader::take(size_t size, ByteView* chunk) {
  const uint8_t* bytes = chunk->data;
  const size_t from_chunk = size - std::min(size, buffered());
  if (buffered() != 0) {
    pending_.append({chunk->data, from_chunk});
    bytes = pending_.data() + pending_read_;
    pending_read_ += size;
  }
  *chunk = {chunk->data + from_chunk, chunk->size - from_chunk};
  return bytes;
}

void FrameReader::keep(ByteView rest) {
  // Moving only when at least half is spent keeps the copying linear in the input.
  if (pending_read_ != 0 && pending_read_ >= buffered()) {
    std::memmove(pending_.data(), pending_.data() + pending_read_, buffered());
    pending_.truncate(buffered());
    pending_read_ = 0;
  }
  pending_.append(rest);
  // Large frames come in runs, and memory that is new costs a page fault for each page.
  if (pending_.size() == 0 && frame_size_ < kLargeFrame) pending_.reset();
}

const Fault* FrameReader::open_header(const uint8_t* prefix, bool compressed, size_t max_payload) {
  if (!tags_equal(mac_.header_tag(prefix), prefix + kBlockSize)) return &kBadHeaderMac;
  uint8_t header[kBlockSize];
  cipher_.apply(prefix, kBlockSize, header);
  frame_size_ = frame_size(header);
  const size_t most = compressed ? snappy::max_compressed_size(max_payload) : max_payload;
  return frame_size_ > kMaxIdSize + most ? &kMessageTooLarge : nullptr;
}

const Fault* FrameReader::open_body(const uint8_t* body, const uint8_t* next_header,
                                    bool compressed, size_t max_payload, MessageBatch* batch) {
  const size_t size = padded(frame_size_);
  in_slices(size, [&](size_t at, size_t count) { mac_.sponge().absorb({body + at, count}); });
  if (!tags_equal(mac_.frame_tag(body + size, next_header), body + size)) return &kBadBodyMac;
  uint8_t* plain = batch->reserve(size);
  in_slices(size, [&](size_t at, size_t count) { cipher_.apply(body + at, count, plain + at); });
  return batch->add({plain, frame_size_}, compressed, max_payload);
}

}  // namespace ethwire::rlpx
