// Numbers modulo n, the order of the group.
#pragma once

#include "secp256k1/inverse.h"

namespace ethwire::ecdsa {

constexpr U256 kOrder = {
    {0xbfd25e8cd0364141, 0xbaaedce6af48a03b, 0xfffffffffffffffe, 0xffffffffffffffff}};
constexpr uint64_t kNegatedReciprocal = 0x4b0dff665588b13f;  // -1 / n mod 2^64
// 2^512 mod n.
constexpr U256 kRadixSquared = {
    {0x896cf21467d7d140, 0x741496c20e7cf878, 0xe697f5e45bcd07c6, 0x9d671cd581c69bc5}};

// a * b / 2^256 mod n, below n. One of the two must be below n.
static ETHWIRE_NOINLINE U256 montgomery_multiply(const U256& a, const U256& b) {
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

// 2^256 / a mod n, so that `montgomery_multiply` by the result divides by a.
static inline U256 montgomery_invert(const U256& a) {
  return montgomery_multiply(invert(a, kOrder), kRadixSquared);
}

}  // namespace ethwire::ecdsa
