// The field of p = 2^256 - 2^32 - 977, one element at a time. An element is any U256, so a few have
// two forms; `canonical` gives the one below p.
#pragma once

#include "secp256k1/uint256.h"

namespace ethwire::ecdsa {

constexpr U256 kPrime = {
    {0xfffffffefffffc2f, 0xffffffffffffffff, 0xffffffffffffffff, 0xffffffffffffffff}};
constexpr uint64_t kWrap = 0x1000003d1;  // 2^256 mod p
constexpr U256 kOne = {{1, 0, 0, 0}};

// a + overflow * 2^256, for an overflow below 2^30.
static ETHWIRE_INLINE U256 wrap(U256 a, uint64_t overflow) {
  const uint64_t addend = overflow * kWrap;
  a.w[0] += addend;
  // After a carry the first word is below the addend, so it has room for one more wrap.
  if (ETHWIRE_RARELY(a.w[0] < addend) && ++a.w[1] == 0 && ++a.w[2] == 0 && ++a.w[3] == 0) {
    a.w[0] += kWrap;
  }
  return a;
}

static ETHWIRE_INLINE U256 add(const U256& a, const U256& b) {
  U256 sum = {{a.w[0], a.w[1], a.w[2], a.w[3]}};
  const uint64_t carry = add_to(&sum, b);
  return wrap(sum, carry);
}

static ETHWIRE_INLINE U256 subtract(const U256& a, const U256& b) {
  U256 rest = {{a.w[0], a.w[1], a.w[2], a.w[3]}};
  const uint64_t excess = subtract_from(&rest, b) * kWrap;
  const bool borrows = rest.w[0] < excess;
  rest.w[0] -= excess;
  if (ETHWIRE_RARELY(borrows) && rest.w[1]-- == 0 && rest.w[2]-- == 0 && rest.w[3]-- == 0) {
    rest.w[0] -= kWrap;
  }
  return rest;
}

static ETHWIRE_INLINE U256 negate(const U256& a) { return subtract(kPrime, a); }

static ETHWIRE_INLINE U256 halve(const U256& a) {
  const uint64_t if_odd = 0 - (a.w[0] & 1);
  U256 even = {{kPrime.w[0] & if_odd, if_odd, if_odd, if_odd}};
  const uint64_t carry = add_to(&even, a);
  return {{even.w[0] >> 1 | even.w[1] << 63, even.w[1] >> 1 | even.w[2] << 63,
           even.w[2] >> 1 | even.w[3] << 63, even.w[3] >> 1 | carry << 63}};
}

static ETHWIRE_INLINE U256 reduce(U512 wide) {
  const uint64_t top = add_row(&wide.low, wide.high, kWrap);  // at most kWrap
  uint64_t high = 0;
  const uint64_t low = multiply_add(top, kWrap, 0, &high);
  if (ETHWIRE_RARELY(add_to(&wide.low, {{low, high, 0, 0}}))) return wrap(wide.low, 1);
  return wide.low;
}

static ETHWIRE_INLINE U256 multiply(const U256& a, const U256& b) {
  return reduce(multiply_wide(a, b));
}

static ETHWIRE_INLINE U256 square(const U256& a) { return reduce(square_wide(a)); }

static inline U256 canonical(U256 a) {
  if (ETHWIRE_RARELY(!less(a, kPrime))) subtract_from(&a, kPrime);
  return a;
}

// Whether the element is zero, in either of its forms.
static ETHWIRE_INLINE bool vanishes(const U256& a) {
  return ETHWIRE_RARELY(a.w[3] + 1 <= 1) && is_zero(canonical(a));
}

}  // namespace ethwire::ecdsa
