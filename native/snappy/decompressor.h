// The element reader, compiled once for each CPU level.
#pragma once

#include "support/bytes.h"

namespace ethwire::snappy {
namespace {

constexpr size_t kMaxCopy = 64;

enum ElementKind { kLiteral = 0, kCopy1 = 1, kCopy2 = 2, kCopy4 = 3 };

// Loads all 64 bytes before it stores any, so the ranges may overlap.
inline void move_64(uint8_t* to, const uint8_t* from) {
#ifdef __AVX2__
  const __m256i low = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from));
  const __m256i high = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from + 32));
  _mm256_storeu_si256(reinterpret_cast<__m256i*>(to), low);
  _mm256_storeu_si256(reinterpret_cast<__m256i*>(to + 32), high);
#else
  uint8_t held[kMaxCopy];
  std::memcpy(held, from, kMaxCopy);
  std::memcpy(to, held, kMaxCopy);
#endif
}

// A copy longer than its distance repeats itself. Writes up to 128 bytes.
inline void repeat_pattern(uint8_t* to, size_t distance, size_t length) {
  if (distance == 1) {
    std::memset(to, to[-1], kMaxCopy);
    return;
  }
  const uint8_t* pattern = to - distance;
  for (size_t filled = 0; filled < length; filled = 2 * filled + distance) {
    move_64(to + filled, pattern);
  }
}

class Decompressor {
 public:
  Decompressor(ByteView elements, uint8_t* out, size_t size)
      : in_(elements.data), in_size_(elements.size), out_(out), out_size_(size) {}

  // True if the elements are valid and fill the output exactly.
  bool run() {
    while (read_ < in_size_) {
      run_short_elements();
      if (read_ < in_size_ && !run_checked_element()) return false;
    }
    return written_ == out_size_;
  }

 private:
  // Moves a fixed 64 bytes for each element while both buffers have room to spare. Returns at the
  // first element that is long, rare or invalid.
  void run_short_elements() {
    if (in_size_ <= 2 * kMaxCopy || out_size_ <= 2 * kMaxCopy) return;
    const uint8_t* in = in_;
    uint8_t* out = out_;
    const size_t read_limit = in_size_ - 2 * kMaxCopy;
    const size_t write_limit = out_size_ - 2 * kMaxCopy;
    size_t read = read_;
    size_t written = written_;
    while (read < read_limit && written < write_limit) {
      const uint32_t word = load<uint32_t>(in + read);
      const size_t kind = word & 3;
      size_t length = ((word & 0xff) >> 2) + 1;
      if (kind == kLiteral) {
        if (length > 60) break;
        move_64(out + written, in + read + 1);
        read += 1 + length;
        written += length;
        continue;
      }
      const size_t short_mask = size_t{0} - (kind & 1);
      const size_t short_distance = (word & 0xe0) << 3 | (word >> 8 & 0xff);
      const size_t distance = (short_distance & short_mask) | (word >> 8 & 0xffff & ~short_mask);
      length = (((word >> 2 & 7) + 4) & short_mask) | (length & ~short_mask);
      if (kind == kCopy4 || distance - 1 >= written) break;
      if (distance >= length) {
        move_64(out + written, out + written - distance);
      } else {
        repeat_pattern(out + written, distance, length);
      }
      read += 1 + kind;
      written += length;
    }
    read_ = read;
    written_ = written;
  }

  bool read_little_endian(size_t width, uint64_t* value) {
    if (width > in_size_ - read_) return false;
    *value = 0;
    for (size_t i = 0; i < width; ++i) *value |= uint64_t{in_[read_++]} << (8 * i);
    return true;
  }

  bool run_checked_element() {
    const uint8_t tag = in_[read_++];
    const size_t kind = tag & 3;
    uint64_t length = tag >> 2;
    if (kind == kLiteral) {
      if (length >= 60 && !read_little_endian(length - 59, &length)) return false;
      ++length;
      if (length > in_size_ - read_ || length > out_size_ - written_) return false;
      std::memcpy(out_ + written_, in_ + read_, length);
      read_ += length;
      written_ += length;
      return true;
    }
    uint64_t distance = 0;
    if (!read_little_endian(kind == kCopy4 ? 4 : kind, &distance)) return false;
    if (kind == kCopy1) {
      distance |= (length >> 3) << 8;
      length = (length & 7) + 4;
    } else {
      ++length;
    }
    if (distance == 0 || distance > written_ || length > out_size_ - written_) return false;
    uint8_t* to = out_ + written_;
    const uint8_t* from = to - distance;
    for (size_t i = 0; i < length; ++i) to[i] = from[i];
    written_ += length;
    return true;
  }

  const uint8_t* in_;
  size_t in_size_;
  uint8_t* out_;
  size_t out_size_;
  size_t read_ = 0;
  size_t written_ = 0;
};

inline bool uncompress_elements(ByteView elements, uint8_t* out, size_t size) {
  return Decompressor(elements, out, size).run();
}

}  // namespace
}  // namespace ethwire::snappy
