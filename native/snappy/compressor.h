// The match finder and element writer, compiled once for each CPU level.
#pragma once

#include "support/bytes.h"

#ifdef _MSC_VER
#include <intrin.h>
#endif

namespace ethwire::snappy {
namespace {

constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
constexpr int kMinTableBits = 8;
constexpr int kMaxTableBits = 14;
// Matches are not sought this near the end, so that the search can read whole words and a short
// literal can be copied at a fixed width.
constexpr size_t kInputMargin = 32;

inline size_t equal_low_bytes(uint64_t difference) {
#ifdef _MSC_VER
  unsigned long bit;
  _BitScanForward64(&bit, difference);
  return bit / 8;
#else
  return static_cast<size_t>(__builtin_ctzll(difference)) / 8;
#endif
}

// At most 7.
inline size_t equal_high_bytes(uint64_t difference) {
#ifdef _MSC_VER
  unsigned long bit;
  _BitScanReverse64(&bit, difference | 1);
  return (63 - bit) / 8;
#else
  return static_cast<size_t>(__builtin_clzll(difference | 1)) / 8;
#endif
}

// Remembers where each hash of six bytes was last seen. Positions are kept modulo 2^16, which
// makes a window that slides over input of any length with no reset.
class MatchTable {
 public:
  explicit MatchTable(size_t input_size) {
    int bits = kMinTableBits;
    while (bits < kMaxTableBits && (size_t{1} << bits) < input_size) ++bits;
    shift_ = 64 - bits;
    std::memset(positions_, 0, sizeof(uint16_t) << bits);
  }

  // Records `position`, and returns the distance back to the previous one: at most `position`.
  size_t exchange(uint64_t bytes, size_t position) {
    uint16_t& slot = positions_[(bytes * (kGoldenRatio << 16)) >> shift_];
    const auto distance = static_cast<uint16_t>(position - slot);
    slot = static_cast<uint16_t>(position);
    return distance;
  }

 private:
  int shift_;
  uint16_t positions_[size_t{1} << kMaxTableBits];
};

inline uint8_t* write_literal_tag(uint8_t* out, size_t length) {
  const auto stored = static_cast<uint32_t>(length - 1);
  if (stored < 60) {
    *out = static_cast<uint8_t>(stored << 2);
    return out + 1;
  }
  const int width = 1 + (stored > 0xff) + (stored > 0xffff) + (stored > 0xffffff);
  *out = static_cast<uint8_t>((59 + width) << 2);
  store(out + 1, stored);
  return out + 1 + width;
}

// Reads and writes up to 32 bytes too many. An empty literal writes nothing that counts.
inline uint8_t* write_inner_literal(uint8_t* out, const uint8_t* from, size_t length) {
  if (length <= 32) {
    *out = static_cast<uint8_t>((length - 1) << 2);
    std::memcpy(out + 1, from, 32);
    return out + length + (length != 0);
  }
  out = write_literal_tag(out, length);
  for (size_t at = 0; at < length; at += 32) std::memcpy(out + at, from + at, 32);
  return out + length;
}

inline uint8_t* write_copy(uint8_t* out, size_t distance, size_t length) {
  for (; length > 64; length -= 64, out += 3) {
    store(out, static_cast<uint32_t>(distance << 8 | 63 << 2 | 2));
  }
  const bool fits_two_bytes = (length - 4 < 8) & (distance < 2048);
  const size_t two_bytes = (distance & 0xff) << 8 | (distance >> 8) << 5 | (length - 4) << 2 | 1;
  const size_t three_bytes = distance << 8 | (length - 1) << 2 | 2;
  // Chosen by a mask, since no predictor can guess which it will be.
  const size_t mask = size_t{0} - fits_two_bytes;
  store(out, static_cast<uint32_t>((two_bytes & mask) | (three_bytes & ~mask)));
  return out + 3 - fits_two_bytes;
}

// Where the bytes from `at` stop being equal to those `distance` earlier.
inline size_t match_end(const uint8_t* in, size_t size, size_t at, size_t distance) {
#ifdef __AVX2__
  for (; at + 32 <= size; at += 32) {
    const __m256i here = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(in + at));
    const __m256i there = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(in + at - distance));
    const auto unequal =
        ~static_cast<uint32_t>(_mm256_movemask_epi8(_mm256_cmpeq_epi8(here, there)));
    if (unequal != 0) return at + _tzcnt_u32(unequal);
  }
#endif
  for (; at + 8 <= size; at += 8) {
    const uint64_t difference = load<uint64_t>(in + at) ^ load<uint64_t>(in + at - distance);
    if (difference != 0) return at + equal_low_bytes(difference);
  }
  while (at < size && in[at] == in[at - distance]) ++at;
  return at;
}

inline bool matches(const uint8_t* at, size_t distance, uint64_t bytes) {
  return load<uint32_t>(at - distance) == static_cast<uint32_t>(bytes) && distance != 0;
}

// Writes the elements for `input`, and returns their end.
inline uint8_t* compress_elements(ByteView input, uint8_t* out) {
  const uint8_t* in = input.data;
  size_t written = 0;
  if (input.size > kInputMargin) {
    MatchTable table(input.size);
    const size_t limit = input.size - kInputMargin;
    size_t at = 1;
    while (at < limit) {
      const uint64_t bytes = load<uint64_t>(in + at);
      size_t distance = table.exchange(bytes, at);
      const size_t second_distance = table.exchange(bytes >> 8, at + 1);
      if (!matches(in + at, distance, bytes)) {
        if (!matches(in + at + 1, second_distance, bytes >> 8)) {
          // The longer nothing has matched, the less closely the input is searched.
          at += 3 + ((at - written) >> 5);
          continue;
        }
        distance = second_distance;
        ++at;
      }
      const size_t end = match_end(in, input.size, at + 4, distance);
      if (at >= distance + 8) {
        // The search skips, so a match often starts a little earlier than it was found.
        const size_t earlier =
            equal_high_bytes(load<uint64_t>(in + at - 8) ^ load<uint64_t>(in + at - 8 - distance));
        at -= earlier < at - written ? earlier : at - written;
      }
      out = write_inner_literal(out, in + written, at - written);
      out = write_copy(out, distance, end - at);
      at = written = end;
      if (at < limit) table.exchange(load<uint64_t>(in + at - 2), at - 2);
    }
  }
  if (written == input.size) return out;
  out = write_literal_tag(out, input.size - written);
  std::memcpy(out, in + written, input.size - written);
  return out + (input.size - written);
}

}  // namespace
}  // namespace ethwire::snappy
