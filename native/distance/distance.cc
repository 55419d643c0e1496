#include "distance/distance.h"

#include <algorithm>
#include <vector>

#include "support/bytes.h"

#ifdef _MSC_VER
#include <intrin.h>
#endif

namespace ethwire::distance {
namespace {

constexpr size_t kWordSize = sizeof(uint64_t);
static_assert(kMinIdSize >= kWordSize, "every id holds a whole word");

#ifdef _MSC_VER
uint64_t swap_bytes(uint64_t word) { return _byteswap_uint64(word); }
size_t leading_zeros(uint64_t word) {
  unsigned long top = 0;
  _BitScanReverse64(&top, word);
  return 63 - top;
}
#else
uint64_t swap_bytes(uint64_t word) { return __builtin_bswap64(word); }
size_t leading_zeros(uint64_t word) { return __builtin_clzll(word); }
#endif

uint64_t distance_word(const uint8_t* a, const uint8_t* b, size_t offset) {
  return swap_bytes(load<uint64_t>(a + offset) ^ load<uint64_t>(b + offset));
}

// Where to read the word that covers `offset`. The last word of an id may overlap the one before.
size_t word_start(size_t offset, size_t id_size) { return std::min(offset, id_size - kWordSize); }

const uint8_t* id_at(const Query& query, size_t position) {
  return query.ids + position * query.id_size;
}

size_t common_prefix(const uint8_t* a, const uint8_t* b, size_t id_size) {
  for (size_t offset = 0; offset < id_size; offset += kWordSize) {
    const size_t start = word_start(offset, id_size);
    const uint64_t word = distance_word(a, b, start);
    if (word != 0) return 8 * start + leading_zeros(word);
  }
  return 8 * id_size;
}

// The first word of the distance settles nearly every comparison without a look at the id.
struct Ranked {
  uint64_t head;
  uint32_t position;
};

Ranked rank(const Query& query, size_t position) {
  return {distance_word(id_at(query, position), query.target, 0), static_cast<uint32_t>(position)};
}

bool is_nearer_by_tail(const Query& query, uint32_t a, uint32_t b) {
  for (size_t offset = kWordSize; offset < query.id_size; offset += kWordSize) {
    const size_t start = word_start(offset, query.id_size);
    const uint64_t word_a = distance_word(id_at(query, a), query.target, start);
    const uint64_t word_b = distance_word(id_at(query, b), query.target, start);
    if (word_a != word_b) return word_a < word_b;
  }
  return a < b;
}

// The first position from `position` whose head is at most `limit`, or the count if none is.
size_t skip_beyond(const Query& query, size_t position, uint64_t limit) {
  while (position < query.count && rank(query, position).head > limit) ++position;
  return position;
}

}  // namespace

void distances(const Query& query, uint8_t* out) {
  const size_t size = query.id_size;
  for (size_t i = 0; i < query.count; ++i) {
    const uint8_t* id = id_at(query, i);
    for (size_t offset = 0; offset < size; offset += kWordSize) {
      const size_t start = word_start(offset, size);
      store<uint64_t>(out + i * size + start,
                      load<uint64_t>(id + start) ^ load<uint64_t>(query.target + start));
    }
  }
}

void common_prefixes(const Query& query, uint16_t* out) {
  for (size_t i = 0; i < query.count; ++i) {
    out[i] = static_cast<uint16_t>(common_prefix(id_at(query, i), query.target, query.id_size));
  }
}

void log_distances(const Query& query, uint16_t* out) {
  common_prefixes(query, out);
  for (size_t i = 0; i < query.count; ++i) {
    out[i] = static_cast<uint16_t>(8 * query.id_size - out[i]);
  }
}

// Gathers up to twice as many as are wanted, then keeps the nearer half, whose farthest member
// becomes the bar for the rest. That takes linear time whatever the order of the ids.
void nearest(const Query& query, size_t wanted, uint32_t* out) {
  if (wanted == 0) return;
  const auto is_nearer = [&query](const Ranked& a, const Ranked& b) {
    return a.head != b.head ? a.head < b.head : is_nearer_by_tail(query, a.position, b.position);
  };
  std::vector<Ranked> kept;
  kept.reserve(std::min(2 * wanted, query.count));
  const auto keep_nearest = [&] {
    const auto last = kept.begin() + static_cast<ptrdiff_t>(wanted - 1);
    std::nth_element(kept.begin(), last, kept.end(), is_nearer);
    kept.resize(wanted);
  };

  uint64_t limit = UINT64_MAX;
  for (size_t i = 0; i < query.count; i = skip_beyond(query, i + 1, limit)) {
    kept.push_back(rank(query, i));
    if (kept.size() < 2 * wanted) continue;
    keep_nearest();
    limit = kept.back().head;
  }
  if (kept.size() > wanted) keep_nearest();
  std::sort(kept.begin(), kept.end(), is_nearer);
  for (size_t i = 0; i < wanted; ++i) out[i] = kept[i].position;
}

}  // namespace ethwire::distance
