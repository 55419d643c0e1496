#include "keccak/vector_rounds.h"
#include "support/avx512.h"

namespace ethwire::keccak {
namespace {

// Assembly, because a compiler that is free to reorder these spills the state to memory.
struct InOrder {
  template <typename Vector>
  static ETHWIRE_INLINE void xor2(Vector& a, Vector b) {
    asm volatile("vpxorq %1, %0, %0" : "+v"(a) : "v"(b));
  }

  template <typename Vector>
  static ETHWIRE_INLINE void xor3(Vector& a, Vector b, Vector c) {
    asm volatile("vpternlogq $0x96, %2, %1, %0" : "+v"(a) : "v"(b), "v"(c));
  }

  // a ^= ~b & c
  template <typename Vector>
  static ETHWIRE_INLINE void chi(Vector& a, Vector b, Vector c) {
    asm volatile("vpternlogq $0xd2, %2, %1, %0" : "+v"(a) : "v"(b), "v"(c));
  }

  template <int kBits, typename Vector>
  static ETHWIRE_INLINE void rotate(Vector& a) {
    asm volatile("vprolq %1, %0, %0" : "+v"(a) : "i"(kBits));
  }
};

// With 32 registers and three-input logic a round is 95 operations, so even one stream runs faster
// here than in general registers.
struct OneStream : InOrder {
  using Vector = __m128i;

  static Vector splat(uint64_t word) { return _mm_set1_epi64x(static_cast<int64_t>(word)); }
};

struct EightStreams : InOrder {
  using Vector = __m512i;

  static Vector splat(uint64_t word) { return _mm512_set1_epi64(static_cast<int64_t>(word)); }

  static ETHWIRE_INLINE void xor_block(Vector* state, const uint8_t* const* blocks, size_t offset) {
    // Two neighbouring words from every second stream.
    const auto pairs = [&](size_t stream, size_t word) {
      const auto from = [&](size_t step) {
        const uint8_t* at = blocks[stream + step] + offset + 8 * word;
        return _mm_loadu_si128(reinterpret_cast<const __m128i*>(at));
      };
      Vector all = _mm512_broadcast_i32x4(from(0));
      all = _mm512_mask_broadcast_i32x4(all, 0x00f0, from(2));
      all = _mm512_mask_broadcast_i32x4(all, 0x0f00, from(4));
      return _mm512_mask_broadcast_i32x4(all, 0xf000, from(6));
    };
#pragma GCC unroll 8
    for (size_t word = 0; word < 16; word += 2) {
      const Vector even = pairs(0, word);
      const Vector odd = pairs(1, word);
      state[word] ^= _mm512_unpacklo_epi64(even, odd);
      state[word + 1] ^= _mm512_unpackhi_epi64(even, odd);
    }
    state[16] ^= _mm512_unpackhi_epi64(pairs(0, 15), pairs(1, 15));
  }
};

ETHWIRE_INLINE __m128i load_word(const void* from) {
  return _mm_loadl_epi64(static_cast<const __m128i*>(from));
}

ETHWIRE_INLINE void load_state(__m128i* state, const uint64_t* from) {
#pragma GCC unroll 25
  for (size_t word = 0; word < kStateWords; ++word) state[word] = load_word(from + word);
}

ETHWIRE_INLINE void store_state(uint64_t* to, const __m128i* state) {
#pragma GCC unroll 25
  for (size_t word = 0; word < kStateWords; ++word) {
    _mm_storel_epi64(reinterpret_cast<__m128i*>(to + word), state[word]);
  }
}

void absorb(uint64_t* stored, const uint8_t* blocks, size_t count) {
  __m128i state[kStateWords];
  load_state(state, stored);
  for (; count != 0; --count, blocks += kRate) {
#pragma GCC unroll 17
    for (size_t word = 0; word < kRateWords; ++word) state[word] ^= load_word(blocks + 8 * word);
    VectorRounds<OneStream>::permute(state);
  }
  store_state(stored, state);
}

void permute(const uint64_t* from, uint64_t* to) {
  __m128i state[kStateWords];
  load_state(state, from);
  VectorRounds<OneStream>::permute(state);
  store_state(to, state);
}

// The upper half of each register is free.
void permute_pair(uint64_t* first, uint64_t* second) {
  __m128i state[kStateWords];
#pragma GCC unroll 25
  for (size_t word = 0; word < kStateWords; ++word) {
    state[word] = _mm_unpacklo_epi64(load_word(first + word), load_word(second + word));
  }
  VectorRounds<OneStream>::permute(state);
  store_state(first, state);
#pragma GCC unroll 25
  for (__m128i& word : state) word = _mm_unpackhi_epi64(word, word);
  store_state(second, state);
}

}  // namespace

const Permutation kAvx512Permutation = {absorb, permute, permute_pair, 8,
                                        absorb_streams<EightStreams>};

}  // namespace ethwire::keccak
