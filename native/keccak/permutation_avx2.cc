#include <immintrin.h>

#include "keccak/vector_rounds.h"
#include "keccak/xkcp.h"

namespace ethwire::keccak {
namespace {

struct FourStreams {
  using Vector = __m256i;

  static void xor2(Vector& a, Vector b) { a ^= b; }
  static void xor3(Vector& a, Vector b, Vector c) { a ^= b ^ c; }
  static void chi(Vector& a, Vector b, Vector c) { a ^= _mm256_andnot_si256(b, c); }
  static Vector splat(uint64_t word) { return _mm256_set1_epi64x(static_cast<int64_t>(word)); }

  template <int kBits>
  static void rotate(Vector& a) {
    a = _mm256_slli_epi64(a, kBits) | _mm256_srli_epi64(a, 64 - kBits);
  }

  static ETHWIRE_INLINE void xor_block(Vector* state, const uint8_t* const* blocks, size_t offset) {
    const auto pairs = [&](size_t stream, size_t word) {
      const size_t at = offset + 8 * word;
      return _mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(blocks[stream + 2] + at),
                                 reinterpret_cast<const __m128i*>(blocks[stream] + at));
    };
#pragma GCC unroll 8
    for (size_t word = 0; word < 16; word += 2) {
      const Vector even = pairs(0, word);
      const Vector odd = pairs(1, word);
      state[word] ^= _mm256_unpacklo_epi64(even, odd);
      state[word + 1] ^= _mm256_unpackhi_epi64(even, odd);
    }
    state[16] ^= _mm256_unpackhi_epi64(pairs(0, 15), pairs(1, 15));
  }
};

}  // namespace

// One stream is fastest in general registers, where BMI gives and-not and a rotation that keeps
// its source.
const Permutation kAvx2Permutation = {
    scalar_absorb, scalar_permute, nullptr, nullptr, 4, absorb_streams<FourStreams>};

}  // namespace ethwire::keccak
