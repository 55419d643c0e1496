// Numbers modulo n, the order of the group.
#pragma once

#include "secp256k1/uint256.h"

namespace ethwire::ecdsa {

constexpr U256 kOrder = {
    {0xbfd25e8cd0364141, 0xbaaedce6af48a03b, 0xfffffffffffffffe, 0xffffffffffffffff}};

// a * b / 2^256 mod n, below n. One of the two must be below n.
U256 montgomery_multiply(const U256& a, const U256& b);

// 2^256 / a mod n, so that `montgomery_multiply` by the result divides by a.
U256 montgomery_invert(const U256& a);

// A factor as plain + lambda * rotated mod n, where lambda is the cube root of 1 by which
// (x, y) becomes (beta x, y). Both are two's complement, and below 2^129 in magnitude.
struct Halves {
  U256 plain, rotated;
};

// The shortest halves. `factor` is below n.
Halves split(const U256& factor);

// Halves that are both odd, and about one bit longer.
Halves split_odd(const U256& factor);

}  // namespace ethwire::ecdsa
