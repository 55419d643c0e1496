#include "snappy/framing.h"

#include <algorithm>

#include "snappy/level.h"

namespace ethwire::snappy {
namespace {

constexpr size_t kHeaderSize = 4;
constexpr size_t kChecksumSize = 4;
constexpr size_t kMaxChunkData = 65536;
// The reference compressor's bound for a full chunk.
constexpr size_t kMaxChunkBody = kChecksumSize + 32 + kMaxChunkData + kMaxChunkData / 6;

constexpr uint8_t kCompressed = 0x00;
constexpr uint8_t kUncompressed = 0x01;
constexpr uint8_t kFirstSkippable = 0x80;
constexpr uint8_t kIdentifier = 0xff;
constexpr uint8_t kIdentifierChunk[] = {kIdentifier, 6, 0, 0, 's', 'N', 'a', 'P', 'p', 'Y'};
constexpr size_t kIdentifierSize = sizeof kIdentifierChunk - kHeaderSize;

constexpr Fault kBadChecksum = {"ERR_SNAPPY_CHECKSUM", "a snappy chunk fails its checksum"};
constexpr Fault kBadIdentifier = {"ERR_SNAPPY_FRAMING", "the snappy stream identifier is wrong"};
constexpr Fault kBadLength = {"ERR_SNAPPY_FRAMING", "a snappy chunk has an impossible length"};
constexpr Fault kReservedType = {"ERR_SNAPPY_FRAMING", "a snappy chunk has a reserved type"};

uint32_t masked_checksum(ByteView data) {
  const uint32_t crc = level().crc32c(data);
  return (crc >> 15 | crc << 17) + 0xa282ead8;
}

// Judged before the body has arrived, so that nobody buffers a chunk that cannot be valid.
const Fault* check_header(uint8_t type, size_t length) {
  if (type == kIdentifier) return length == kIdentifierSize ? nullptr : &kBadIdentifier;
  if (type >= kFirstSkippable) return nullptr;
  if (type > kUncompressed) return &kReservedType;
  const size_t most = type == kCompressed ? kMaxChunkBody : kChecksumSize + kMaxChunkData;
  return length >= kChecksumSize && length <= most ? nullptr : &kBadLength;
}

}  // namespace

void write_chunks(ByteView input, bool with_identifier, ByteBuffer* out) {
  if (with_identifier) out->append({kIdentifierChunk, sizeof kIdentifierChunk});
  for (size_t at = 0; at < input.size; at += kMaxChunkData) {
    const ByteView data = {input.data + at, std::min(kMaxChunkData, input.size - at)};
    const size_t start = out->size();
    uint8_t* chunk = out->extend(kHeaderSize + kChecksumSize + max_compressed_size(data.size));
    uint8_t* body = chunk + kHeaderSize + kChecksumSize;
    size_t size = compress(data, body);
    uint8_t type = kCompressed;
    if (size >= data.size) {
      type = kUncompressed;
      size = data.size;
      std::memcpy(body, data.data, size);
    }
    store(chunk, static_cast<uint32_t>((kChecksumSize + size) << 8 | type));
    store(chunk + kHeaderSize, masked_checksum(data));
    out->truncate(start + kHeaderSize + kChecksumSize + size);
  }
}

ChunkRun::ChunkRun(ByteView input, size_t limit) {
  while (input.size - consumed_ >= kHeaderSize && (size_ < limit || chunks_.empty())) {
    const auto header = load<uint32_t>(input.data + consumed_);
    const auto type = static_cast<uint8_t>(header);
    const ByteView body = {input.data + consumed_ + kHeaderSize, header >> 8};
    fault_ = check_header(type, body.size);
    if (fault_ != nullptr || body.size > input.size - consumed_ - kHeaderSize) return;
    fault_ = add(type, body, limit);
    if (fault_ != nullptr) return;
    consumed_ += kHeaderSize + body.size;
  }
}

const Fault* ChunkRun::add(uint8_t type, ByteView body, size_t limit) {
  if (type == kIdentifier) {
    const bool right = std::memcmp(body.data, kIdentifierChunk + kHeaderSize, body.size) == 0;
    return right ? nullptr : &kBadIdentifier;
  }
  if (type >= kFirstSkippable) return nullptr;

  const ByteView data = {body.data + kChecksumSize, body.size - kChecksumSize};
  Block block = {data, data.size};
  if (type == kCompressed) {
    const Fault* fault = parse_block(data, kMaxChunkData, &block);
    if (fault != nullptr) return fault == &kTooLarge ? &kBadLength : fault;
  }
  if (block.size > limit - size_) return &kTooLarge;
  chunks_.push_back({consumed_, load<uint32_t>(body.data), type == kCompressed, block});
  size_ += block.size;
  return nullptr;
}

void ChunkRun::read(uint8_t* out) {
  size_t written = 0;
  for (const DataChunk& chunk : chunks_) {
    const Fault* fault = nullptr;
    if (chunk.compressed) {
      fault = uncompress(chunk.block, out + written);
    } else {
      copy_bytes(out + written, chunk.block.elements.data, chunk.block.size);
    }
    if (fault == nullptr && masked_checksum({out + written, chunk.block.size}) != chunk.checksum) {
      fault = &kBadChecksum;
    }
    if (fault != nullptr) {
      // The caller's buffer may be fresh memory: leave none of it unwritten.
      if (size_ != written) std::memset(out + written, 0, size_ - written);
      fault_ = fault;
      size_ = written;
      consumed_ = chunk.offset;
      return;
    }
    written += chunk.block.size;
  }
}

}  // namespace ethwire::snappy
