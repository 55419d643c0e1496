#include "rlpx/frame_writer.h"

#include "snappy/block.h"

namespace ethwire::rlpx {
namespace {

// The RLP list [0, 0]: two header fields that no client uses.
constexpr uint8_t kHeaderData[] = {0xc2, 0x80, 0x80};

size_t write_rlp_id(uint32_t id, uint8_t* out) {
  if (id != 0 && id < 0x80) {
    *out = static_cast<uint8_t>(id);
    return 1;
  }
  size_t width = 0;
  for (uint32_t rest = id; rest != 0; rest >>= 8) ++width;
  *out = static_cast<uint8_t>(0x80 + width);
  for (size_t i = 0; i < width; ++i) out[width - i] = static_cast<uint8_t>(id >> (8 * i));
  return 1 + width;
}

}  // namespace

const Fault* pack_frame(uint32_t id, ByteView payload, bool compress, ByteBuffer* plain) {
  if (payload.size > kMaxSize) return &kMessageTooLarge;
  const size_t start = plain->size();
  const size_t room = kMaxIdSize + snappy::max_compressed_size(payload.size);
  uint8_t* frame = plain->extend(kPrefixSize + padded(room) + kBlockSize);
  uint8_t* body = frame + kPrefixSize;

  size_t size = write_rlp_id(id, body);
  if (compress) {
    size += snappy::compress(payload, body + size);
  } else {
    copy_bytes(body + size, payload.data, payload.size);
    size += payload.size;
  }
  if (size > kMaxSize) {
    plain->truncate(start);
    return &kMessageTooLarge;
  }
  std::memset(body + size, 0, kBlockSize);
  std::memset(frame, 0, kBlockSize);
  for (size_t i = 0; i < 3; ++i) frame[2 - i] = static_cast<uint8_t>(size >> (8 * i));
  std::memcpy(frame + 3, kHeaderData, sizeof kHeaderData);
  plain->truncate(start + kPrefixSize + padded(size) + kBlockSize);
  return nullptr;
}

// Writes all of the frame except its two tags.
void FrameWriter::encrypt(const uint8_t* frame, size_t body_size, uint8_t* out) {
  cipher_.apply(frame, kBlockSize, out);
  mac_.begin_sealing(out);
  cipher_.apply(frame + kPrefixSize, body_size, out + kPrefixSize);
}

void FrameWriter::seal(ByteView plain, uint8_t* out) {
  for (size_t at = 0; at < plain.size;) {
    const size_t body_size = padded(frame_size(plain.data + at));
    encrypt(plain.data + at, body_size, out + at);
    uint8_t* body = out + at + kPrefixSize;
    mac_.sponge().absorb({body, body_size});
    mac_.end_sealing(out + at + kBlockSize, body + body_size);
    at += kPrefixSize + body_size + kBlockSize;
  }
}

void FrameWriter::seal_for_each(ByteView plain, FrameWriter* const* writers, uint8_t* const* outs,
                                size_t count) {
  const size_t body_size = plain.size - kPrefixSize - kBlockSize;
  for (size_t first = 0; first < count; first += keccak::kMaxStreams) {
    const size_t group = std::min(keccak::kMaxStreams, count - first);
    keccak::Sponge* sponges[keccak::kMaxStreams] = {};
    const uint8_t* bodies[keccak::kMaxStreams] = {};
    for (size_t i = 0; i < group; ++i) {
      writers[first + i]->encrypt(plain.data, body_size, outs[first + i]);
      sponges[i] = &writers[first + i]->mac_.sponge();
      bodies[i] = outs[first + i] + kPrefixSize;
    }
    keccak::Sponge::absorb_each(sponges, bodies, group, body_size);
    for (size_t i = first; i < first + group; ++i) {
      writers[i]->mac_.end_sealing(outs[i] + kBlockSize, outs[i] + kPrefixSize + body_size);
    }
  }
}

}  // namespace ethwire::rlpx
