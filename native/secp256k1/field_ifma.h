// Eight field elements at a time, in five limbs of 52 bits. The multiplier reads only the low 52
// bits of an operand, so there are three types, by how far their limbs may have grown.
#pragma once

#include "secp256k1/paths.h"
#include "support/avx512.h"

namespace ethwire::ecdsa {
namespace {

// The compiler's vector operators work on this type, and `>>` is logical.
using Vector = uint64_t __attribute__((vector_size(64)));

constexpr int kLimbs = 5;
constexpr int kLimbBits = 52;
constexpr int kTopBits = 48;
constexpr uint64_t kLimbMask = (uint64_t{1} << kLimbBits) - 1;
constexpr uint64_t kTopMask = (uint64_t{1} << kTopBits) - 1;
constexpr uint64_t kLimbsWrap = kWrap << 4;  // 2^260 mod p

// Fit to multiply: limbs below 2^52, and the last below 2^49.
struct Elements {
  Vector limb[kLimbs];
};

// Limbs below 2^63. Straight from `fold`, they are below 2^57.
struct Loose {
  Vector limb[kLimbs];
};

// A sum of up to three products: columns below 27 * 2^52, and the last below 2^48.
struct Columns {
  Vector limb[2 * kLimbs];
};

ETHWIRE_INLINE Vector splat(uint64_t word) { return Vector{} + word; }

// sum + the low or the high 52 bits of a * b.
ETHWIRE_INLINE Vector add_low(Vector sum, Vector a, Vector b) {
  return Vector(_mm512_madd52lo_epu64(__m512i(sum), __m512i(a), __m512i(b)));
}
ETHWIRE_INLINE Vector add_high(Vector sum, Vector a, Vector b) {
  return Vector(_mm512_madd52hi_epu64(__m512i(sum), __m512i(a), __m512i(b)));
}

// `chosen` in the lanes of the mask, and `rest` elsewhere.
ETHWIRE_INLINE Vector blend(__mmask8 mask, Vector chosen, Vector rest) {
  return Vector(_mm512_mask_mov_epi64(__m512i(rest), mask, __m512i(chosen)));
}

// sum + a * b.
ETHWIRE_INLINE Columns product(const Elements& a, const Elements& b, Columns sum = {}) {
  ETHWIRE_UNROLL
  for (int i = 0; i < kLimbs; ++i) {
    ETHWIRE_UNROLL
    for (int j = 0; j < kLimbs; ++j)
      sum.limb[i + j] = add_low(sum.limb[i + j], a.limb[i], b.limb[j]);
    ETHWIRE_UNROLL
    for (int j = 0; j < kLimbs; ++j) {
      sum.limb[i + j + 1] = add_high(sum.limb[i + j + 1], a.limb[i], b.limb[j]);
    }
  }
  return sum;
}

ETHWIRE_INLINE Columns doubled(Columns a) {
  ETHWIRE_UNROLL
  for (Vector& column : a.limb) column += column;
  return a;
}

ETHWIRE_INLINE Columns self_product(const Elements& a) {
  Columns sum = {};
  ETHWIRE_UNROLL
  for (int i = 0; i < kLimbs; ++i) {
    ETHWIRE_UNROLL
    for (int j = i + 1; j < kLimbs; ++j) {
      sum.limb[i + j] = add_low(sum.limb[i + j], a.limb[i], a.limb[j]);
      sum.limb[i + j + 1] = add_high(sum.limb[i + j + 1], a.limb[i], a.limb[j]);
    }
  }
  sum = doubled(sum);
  ETHWIRE_UNROLL
  for (int i = 0; i < kLimbs; ++i) {
    sum.limb[2 * i] = add_low(sum.limb[2 * i], a.limb[i], a.limb[i]);
    sum.limb[2 * i + 1] = add_high(sum.limb[2 * i + 1], a.limb[i], a.limb[i]);
  }
  return sum;
}

// Brings the upper five columns down, which adds less than 3 * 2^52 to each of the lower five.
ETHWIRE_INLINE Loose fold(Columns columns) {
  Vector* c = columns.limb;
  const Vector factor = splat(kLimbsWrap);
  // No mask is needed: the multiplier ignores the bits that were carried. c[9] stays below 2^49.
  ETHWIRE_UNROLL
  for (int i = kLimbs; i < 9; ++i) c[i + 1] += c[i] >> kLimbBits;
  const Vector overflow = add_high(Vector{}, c[9], factor);  // below 2^34
  ETHWIRE_UNROLL
  for (int i = 0; i < kLimbs; ++i) c[i] = add_low(c[i], c[i + kLimbs], factor);
  ETHWIRE_UNROLL
  for (int i = 1; i < kLimbs; ++i) c[i] = add_high(c[i], c[i + kLimbs - 1], factor);
  return {{add_low(c[0], overflow, factor), add_high(c[1], overflow, factor), c[2], c[3], c[4]}};
}

ETHWIRE_INLINE Elements carry(const Loose& a) {
  Elements result;
  // The excess is below 2^15, so its product fits the low half.
  Vector sum = add_low(a.limb[0], a.limb[4] >> kTopBits, splat(kWrap));
  ETHWIRE_UNROLL
  for (int i = 1; i < kLimbs; ++i) {
    result.limb[i - 1] = sum & kLimbMask;
    sum = (i < 4 ? a.limb[i] : a.limb[i] & kTopMask) + (sum >> kLimbBits);
  }
  result.limb[4] = sum;  // at most 2^48 + 2^11
  return result;
}

// a + b, of Elements or Loose ones.
template <typename A, typename B>
ETHWIRE_INLINE Loose plus(const A& a, const B& b) {
  Loose sum;
  ETHWIRE_UNROLL
  for (int i = 0; i < kLimbs; ++i) sum.limb[i] = a.limb[i] + b.limb[i];
  return sum;
}

// a - b, where b's limbs are at most 2^59. Adds 4096 p, whose limbs here are just below 2^60.
template <typename A, typename B>
ETHWIRE_INLINE Loose minus(const A& a, const B& b) {
  Loose rest;
  ETHWIRE_UNROLL
  for (int i = 0; i < kLimbs; ++i) {
    const uint64_t bias = (i == 0 ? kLimbMask + 1 - kLimbsWrap : kLimbMask) << 8;
    rest.limb[i] = a.limb[i] + (bias - b.limb[i]);
  }
  return rest;
}

ETHWIRE_INLINE Elements add(const Elements& a, const Elements& b) { return carry(plus(a, b)); }
ETHWIRE_INLINE Elements subtract(const Elements& a, const Elements& b) {
  return carry(minus(a, b));
}
ETHWIRE_INLINE Elements multiply(const Elements& a, const Elements& b) {
  return carry(fold(product(a, b)));
}
ETHWIRE_INLINE Elements square(const Elements& a) { return carry(fold(self_product(a))); }

// From four vectors of 64-bit words.
ETHWIRE_INLINE Elements from_words(const Vector* w) {
  return {{w[0] & kLimbMask, (w[0] >> 52 | w[1] << 12) & kLimbMask,
           (w[1] >> 40 | w[2] << 24) & kLimbMask, (w[2] >> 28 | w[3] << 36) & kLimbMask,
           w[3] >> 16}};
}

inline Elements broadcast(const U256& a) {
  const Vector words[4] = {splat(a.w[0]), splat(a.w[1]), splat(a.w[2]), splat(a.w[3])};
  return from_words(words);
}

inline U256 lane_of(const Elements& a, size_t lane) {
  uint64_t l[kLimbs];
  for (int i = 0; i < kLimbs; ++i) l[i] = a.limb[i][lane];
  const U256 low = {{l[0] | l[1] << 52, l[1] >> 12 | l[2] << 40, l[2] >> 24 | l[3] << 28,
                     l[3] >> 36 | l[4] << 16}};
  return wrap(low, l[4] >> kTopBits);
}

// A point for each lane. Each is eight words, so this is the transposition of a square, which three
// perfect shuffles make.
ETHWIRE_INLINE AffineOf<Elements> gather(const Affine* const* points) {
  const __m512i first_halves = _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11);
  const __m512i second_halves = _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15);
  Vector rows[4][kLanes];
  ETHWIRE_UNROLL
  for (size_t i = 0; i < kLanes; ++i) rows[0][i] = Vector(_mm512_loadu_si512(points[i]));
  ETHWIRE_UNROLL
  for (int round = 0; round < 3; ++round) {
    ETHWIRE_UNROLL
    for (int i = 0; i < 4; ++i) {
      const auto a = __m512i(rows[round][i]), b = __m512i(rows[round][i + 4]);
      rows[round + 1][2 * i] = Vector(_mm512_permutex2var_epi64(a, first_halves, b));
      rows[round + 1][2 * i + 1] = Vector(_mm512_permutex2var_epi64(a, second_halves, b));
    }
  }
  return {from_words(rows[3]), from_words(rows[3] + 4)};
}

}  // namespace
}  // namespace ethwire::ecdsa
