// The XOR metric over ids that lie end to end. An id is a big-endian number.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ethwire::distance {

constexpr size_t kMinIdSize = 8;
constexpr size_t kMaxIdSize = 64;

// `count` ids and a target, each of `id_size` bytes, which is from kMinIdSize to kMaxIdSize.
struct Query {
  const uint8_t* ids;
  size_t count;  // below 2^32
  const uint8_t* target;
  size_t id_size;
};

// Writes `id_size` bytes for each id.
void distances(const Query& query, uint8_t* out);

// Writes for each id how many leading bits it shares with the target.
void common_prefixes(const Query& query, uint16_t* out);

// Writes for each id the bit length of its distance.
void log_distances(const Query& query, uint16_t* out);

// Writes the positions of the `wanted` nearest ids, nearest first; equal ids keep their order.
// `wanted` is at most `count`.
void nearest(const Query& query, size_t wanted, uint32_t* out);

}  // namespace ethwire::distance
