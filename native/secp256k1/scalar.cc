#include "secp256k1/scalar.h"

#include "secp256k1/inverse.h"

namespace ethwire::ecdsa {
namespace {

constexpr uint64_t kNegatedReciprocal = 0x4b0dff665588b13f;  // -1 / n mod 2^64
// 2^512 mod n.
constexpr U256 kRadixSquared = {
    {0x896cf21467d7d140, 0x741496c20e7cf878, 0xe697f5e45bcd07c6, 0x9d671cd581c69bc5}};

// (a1, -b1) and (a2, a1) are a short basis of the pairs with plain + lambda * rotated = 0.
constexpr U256 kA1 = {{0xe86c90e49284eb15, 0x3086d221a7d46bcd, 0, 0}};
constexpr U256 kB1 = {{0x6f547fa90abfe4c3, 0xe4437ed6010e8828, 0, 0}};
constexpr U256 kA2 = {{0x57c1108d9d44cfd8, 0x14ca50f7a8e2f3f6, 0x1, 0}};
// 2^384 a1 / n and 2^384 b1 / n, which give the coordinates of (factor, 0) in that basis.
constexpr U256 kFirstRatio = {
    {0xe893209a45dbb030, 0x3daa8a1471e8ca7f, 0xe86c90e49284eb15, 0x3086d221a7d46bcd}};
constexpr U256 kSecondRatio = {
    {0x1571b4ae8ac47f71, 0x221208ac9df506c6, 0x6f547fa90abfe4c4, 0xe4437ed6010e8828}};

// Below 2^128, and short of the exact value by less than 2^-127.
struct Coordinate {
  U256 whole;
  bool past_half;
};

Coordinate coordinate(const U256& factor, const U256& ratio) {
  const U256 high = multiply_wide(factor, ratio).high;
  return {{{high.w[2], high.w[3], 0, 0}}, high.w[1] >> 63 != 0};
}

// Modulo 2^256, for a `count` below 2^128.
ETHWIRE_INLINE U256 times(const U256& count, const U256& a) {
  U256 product;
  multiply_row(&product, a, count.w[0]);
  add_row(&product, {{0, a.w[0], a.w[1], a.w[2]}}, count.w[1]);
  return product;
}

U256 rounded(Coordinate c, bool up) {
  add_to(&c.whole, {{up, 0, 0, 0}});
  return c.whole;
}

// Any counts give a right answer. Counts within 1 of the coordinates leave at most a1 + a2 and
// a1 + b1, both below 1.3 * 2^128.
Halves without_basis(const U256& factor, const U256& first, const U256& second) {
  Halves halves = {factor, times(first, kB1)};
  subtract_from(&halves.plain, times(first, kA1));
  subtract_from(&halves.plain, times(second, kA2));
  subtract_from(&halves.rotated, times(second, kA1));
  return halves;
}

}  // namespace

U256 montgomery_multiply(const U256& a, const U256& b) {
  U512 product = multiply_wide(a, b);
  U256 low = product.low;
  ETHWIRE_UNROLL
  for (int i = 0; i < 4; ++i) {
    const uint64_t top = add_row(&low, kOrder, low.w[0] * kNegatedReciprocal);
    low = {{low.w[1], low.w[2], low.w[3], top}};
  }
  // The high half is below n, and what is left of the low half is at most n.
  const uint64_t carry = add_to(&product.high, low);
  if (carry != 0 || !less(product.high, kOrder)) subtract_from(&product.high, kOrder);
  return product.high;
}

U256 montgomery_invert(const U256& a) {
  return montgomery_multiply(invert(a, kOrder), kRadixSquared);
}

Halves split(const U256& factor) {
  const Coordinate first = coordinate(factor, kFirstRatio);
  const Coordinate second = coordinate(factor, kSecondRatio);
  return without_basis(factor, rounded(first, first.past_half), rounded(second, second.past_half));
}

// a1 and b1 are odd and a2 is even, so the parities of the two counts settle those of the halves.
Halves split_odd(const U256& factor) {
  const Coordinate first = coordinate(factor, kFirstRatio);
  const Coordinate second = coordinate(factor, kSecondRatio);
  return without_basis(factor, rounded(first, is_odd(first.whole) == is_odd(factor)),
                       rounded(second, is_odd(second.whole) != is_odd(factor)));
}

}  // namespace ethwire::ecdsa
