#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the kernels assume a little-endian processor"
#endif

namespace ethwire {

// Bytes that somebody else owns.
struct ByteView {
  const uint8_t* data = nullptr;
  size_t size = 0;
};

// These are static so that the linker never gives baseline code a copy compiled for AVX.
template <typename Word>
static inline Word load(const uint8_t* from) {
  Word word;
  std::memcpy(&word, from, sizeof word);
  return word;
}

template <typename Word>
static inline void store(uint8_t* to, Word word) {
  std::memcpy(to, &word, sizeof word);
}

// Unlike memcpy, takes the null pointer of an empty view.
static inline void copy_bytes(uint8_t* to, const uint8_t* from, size_t size) {
  if (size != 0) std::memcpy(to, from, size);
}

}  // namespace ethwire
