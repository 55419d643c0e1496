#include "keccak/packed_rounds.h"
#include "keccak/vector_rounds.h"
#include "support/bytes.h"

namespace ethwire::keccak {
namespace {

// In assembly, because a compiler that is free to reorder these spills the state to memory.
struct EightStreams {
  using Vector = __m512i;

  static ETHWIRE_INLINE void xor2(Vector& a, Vector b) {
    asm volatile("vpxorq %1, %0, %0" : "+v"(a) : "v"(b));
  }

  static ETHWIRE_INLINE void xor3(Vector& a, Vector b, Vector c) {
    asm volatile("vpternlogq $0x96, %2, %1, %0" : "+v"(a) : "v"(b), "v"(c));
  }

  // a ^= ~b & c
  static ETHWIRE_INLINE void chi(Vector& a, Vector b, Vector c) {
    asm volatile("vpternlogq $0xd2, %2, %1, %0" : "+v"(a) : "v"(b), "v"(c));
  }

  template <int kBits>
  static ETHWIRE_INLINE void rotate(Vector& a) {
    asm volatile("vprolq %1, %0, %0" : "+v"(a) : "i"(kBits));
  }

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

struct OneStream {
  using Vector = __m128i;
  static constexpr size_t kStreams = 1;

  static Vector load(const uint64_t* from) { return *reinterpret_cast<const Vector*>(from); }
  static Vector swap(Vector a) { return _mm_shuffle_epi32(a, 0x4e); }
  static Vector rotate(Vector a, Vector bits) { return _mm_rolv_epi64(a, bits); }
  static Vector rotate_one(Vector a) { return _mm_rol_epi64(a, 1); }
  static Vector zip(int half, Vector a, Vector b) {
    return half == 0 ? _mm_unpacklo_epi64(a, b) : _mm_unpackhi_epi64(a, b);
  }
  template <int kTable>
  static Vector logic(Vector a, Vector b, Vector c) {
    return _mm_ternarylogic_epi64(a, b, c, kTable);
  }

  static Vector join(const __m128i* pairs) { return pairs[0]; }
  static __m128i pair_of(Vector a, size_t /*stream*/) { return a; }
};

struct TwoStreams {
  using Vector = __m256i;
  static constexpr size_t kStreams = 2;

  static Vector load(const uint64_t* from) { return *reinterpret_cast<const Vector*>(from); }
  static Vector swap(Vector a) { return _mm256_shuffle_epi32(a, 0x4e); }
  static Vector rotate(Vector a, Vector bits) { return _mm256_rolv_epi64(a, bits); }
  static Vector rotate_one(Vector a) { return _mm256_rol_epi64(a, 1); }
  static Vector zip(int half, Vector a, Vector b) {
    return half == 0 ? _mm256_unpacklo_epi64(a, b) : _mm256_unpackhi_epi64(a, b);
  }
  template <int kTable>
  static Vector logic(Vector a, Vector b, Vector c) {
    return _mm256_ternarylogic_epi64(a, b, c, kTable);
  }

  static Vector join(const __m128i* pairs) { return _mm256_set_m128i(pairs[1], pairs[0]); }
  static __m128i pair_of(Vector a, size_t stream) {
    return stream == 0 ? _mm256_castsi256_si128(a) : _mm256_extracti128_si256(a, 1);
  }
};

// One or two states in registers.
template <typename Ops>
class FewStreams {
 public:
  ETHWIRE_INLINE explicit FewStreams(uint64_t* const* states) {
#pragma GCC unroll 15
    for (int i = 0; i < 5 * kBands; ++i) {
      packed_.bands[i / 5][i % 5] = gather(states, 0, i / 5, i % 5, kStateWords);
    }
  }

  ETHWIRE_INLINE void xor_block(const uint8_t* const* blocks, size_t offset) {
#pragma GCC unroll 10
    for (int i = 0; i < 10; ++i) {
      packed_.bands[i / 5][i % 5] ^= gather(blocks, offset, i / 5, i % 5, kRateWords);
    }
  }

  ETHWIRE_INLINE void permute() { packed_.permute(); }

  ETHWIRE_INLINE void store_to(uint64_t* const* states) const {
#pragma GCC unroll 2
    for (size_t stream = 0; stream < kCount; ++stream) {
      uint64_t* state = states[stream];
#pragma GCC unroll 15
      for (int i = 0; i < 5 * kBands; ++i) {
        const __m128i pair = Ops::pair_of(packed_.bands[i / 5][i % 5], stream);
        state[word_of(i / 5, i % 5, 0)] = static_cast<uint64_t>(pair[0]);
        if (i < 10) state[word_of(i / 5, i % 5, 1)] = static_cast<uint64_t>(pair[1]);
      }
    }
  }

 private:
  static constexpr size_t kCount = Ops::kStreams;

  // The two words of one register from each source. Words from `size` on are zero.
  template <typename Source>
  static ETHWIRE_INLINE typename Ops::Vector gather(Source* const* sources, size_t offset, int band,
                                                    int x, int size) {
    __m128i pairs[kCount];
#pragma GCC unroll 2
    for (size_t stream = 0; stream < kCount; ++stream) {
      const auto* bytes = reinterpret_cast<const uint8_t*>(sources[stream]) + offset;
      const int high = word_of(band, x, 1);
      pairs[stream] = _mm_set_epi64x(high < size ? load<int64_t>(bytes + 8 * high) : 0,
                                     load<int64_t>(bytes + 8 * word_of(band, x, 0)));
    }
    return Ops::join(pairs);
  }

  PackedState<Ops> packed_;
};

template <typename Ops>
void absorb_few(uint64_t* const* states, const uint8_t* const* blocks, size_t count) {
  FewStreams<Ops> streams(states);
  for (size_t offset = 0; offset != count * kRate; offset += kRate) {
    streams.xor_block(blocks, offset);
    streams.permute();
  }
  streams.store_to(states);
}

template <typename Ops>
void permute_few(uint64_t* const* states) {
  FewStreams<Ops> streams(states);
  streams.permute();
  streams.store_to(states);
}

void absorb(uint64_t* state, const uint8_t* blocks, size_t count) {
  absorb_few<OneStream>(&state, &blocks, count);
}

void permute(uint64_t* state) { permute_few<OneStream>(&state); }

}  // namespace

const Permutation kAvx512Permutation = {absorb,
                                        permute,
                                        absorb_few<TwoStreams>,
                                        permute_few<TwoStreams>,
                                        8,
                                        absorb_streams<EightStreams>};

}  // namespace ethwire::keccak
