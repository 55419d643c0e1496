// The endomorphism of Gallant, Lambert and Vanstone, which halves the doublings of a
// multiplication.
#pragma once

#include "secp256k1/uint256.h"

namespace ethwire::ecdsa {

// A factor as plain + lambda * rotated mod n, where lambda is the cube root of 1 by which
// (x, y) becomes (beta x, y). Both are two's complement, and below 2^129 in magnitude.
struct Halves {
  U256 plain, rotated;
};

// (a1, -b1) and (a2, a1) are a short basis of the pairs with plain + lambda * rotated = 0.
constexpr U256 kA1 = {{0xe86c90e49284eb15, 0x3086d221a7d46bcd, 0, 0}};
constexpr U256 kB1 = {{0x6f547fa90abfe4c3, 0xe4437ed6010e8828, 0, 0}};
constexpr U256 kA2 = {{0x57c1108d9d44cfd8, 0x14ca50f7a8e2f3f6, 0x1, 0}};
// 2^384 a1 / n and 2^384 b1 / n, which give the coordinates of (factor, 0) in that basis.
constexpr U256 kFirstRatio = {
    {0xe893209a45dbb030, 0x3daa8a1471e8ca7f, 0xe86c90e49284eb15, 0x3086d221a7d46bcd}};
constexpr U256 kSecondRatio = {
    {0x1571b4ae8ac47f71, 0x221208ac9df506c6, 0x6f547fa90abfe4c4, 0xe4437ed6010e8828}};

// The whole part is below 2^128. Before it is cut, it is within 2^-128 of the exact value.
struct Coordinate {
  U256 whole;
  bool past_half;
};

static inline Coordinate coordinate(const U256& factor, const U256& ratio) {
  const U256 high = multiply_wide(factor, ratio).high;
  return {{{high.w[2], high.w[3], 0, 0}}, high.w[1] >> 63 != 0};
}

// Modulo 2^256, for a `count` below 2^128.
static ETHWIRE_INLINE U256 low_product(const U256& count, const U256& a) {
  U256 product;
  multiply_row(&product, a, count.w[0]);
  add_row(&product, {{0, a.w[0], a.w[1], a.w[2]}}, count.w[1]);
  return product;
}

static inline U256 rounded(Coordinate c, bool up) {
  add_to(&c.whole, {{up, 0, 0, 0}});
  return c.whole;
}

// Any counts give a right answer. Counts within 1 of the coordinates leave about a1 + a2 and
// a1 + b1 at most, both below 1.3 * 2^128.
static inline Halves without_basis(const U256& factor, const U256& first, const U256& second) {
  Halves halves = {factor, low_product(first, kB1)};
  subtract_from(&halves.plain, low_product(first, kA1));
  subtract_from(&halves.plain, low_product(second, kA2));
  subtract_from(&halves.rotated, low_product(second, kA1));
  return halves;
}

// The shortest halves. `factor` is below n.
static inline Halves split(const U256& factor) {
  const Coordinate first = coordinate(factor, kFirstRatio);
  const Coordinate second = coordinate(factor, kSecondRatio);
  return without_basis(factor, rounded(first, first.past_half), rounded(second, second.past_half));
}

// Halves that are both odd, and about one bit longer.
// a1 and b1 are odd and a2 is even, so the parities of the two counts settle those of the halves.
static inline Halves split_odd(const U256& factor) {
  const Coordinate first = coordinate(factor, kFirstRatio);
  const Coordinate second = coordinate(factor, kSecondRatio);
  return without_basis(factor, rounded(first, is_odd(first.whole) == is_odd(factor)),
                       rounded(second, is_odd(second.whole) != is_odd(factor)));
}

}  // namespace ethwire::ecdsa
