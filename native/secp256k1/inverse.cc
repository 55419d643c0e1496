// Bernstein and Yang's "safegcd" inversion, in variable time. Division steps take (f, g) from
// (modulus, value) to (+-1, 0). The low words decide 62 steps, which are then applied as one matrix
// to the whole numbers, and to (d, e), for which d * value = f and e * value = g throughout.
#include "secp256k1/inverse.h"

#include <algorithm>

namespace ethwire::ecdsa {
namespace {

constexpr int kSteps = 62;
constexpr int kLimbs = 5;
constexpr uint64_t kLimbMask = (uint64_t{1} << kSteps) - 1;

// The last limb carries the sign; the others are from 0 to 2^62 - 1.
struct Signed {
  int64_t limb[kLimbs];
};

// (f, g) becomes (u f + v g, q f + r g) / 2^62. |u| + |v| and |q| + |r| are at most 2^62.
struct Matrix {
  int64_t u, v, q, r;
};

// A signed sum of products. It stays below 2^126 in magnitude.
class Accumulator {
 public:
#ifdef __SIZEOF_INT128__
  void add(int64_t a, int64_t b) { sum_ += static_cast<__int128_t>(a) * b; }
  uint64_t low() const { return static_cast<uint64_t>(sum_); }
  void drop_limb() { sum_ >>= kSteps; }

 private:
  __int128_t sum_ = 0;
#else
  void add(int64_t a, int64_t b) {
    const auto x = static_cast<uint64_t>(a);
    const auto y = static_cast<uint64_t>(b);
    uint64_t carry = 0;
    low_ = multiply_add(x, y, low_, &carry);
    high_ += carry - (a < 0 ? y : 0) - (b < 0 ? x : 0);
  }
  uint64_t low() const { return low_; }
  void drop_limb() {
    low_ = low_ >> kSteps | high_ << (64 - kSteps);
    high_ = static_cast<uint64_t>(static_cast<int64_t>(high_) >> kSteps);
  }

 private:
  uint64_t low_ = 0;
  uint64_t high_ = 0;
#endif
};

Signed to_signed(const U256& value) {
  Signed result;
  for (int i = 0; i < kLimbs; ++i) {
    result.limb[i] = static_cast<int64_t>(bits_from(value, i * kSteps) & kLimbMask);
  }
  return result;
}

U256 from_signed(const Signed& value) {
  U256 result;
  for (int i = 0; i < 4; ++i) {
    result.w[i] = static_cast<uint64_t>(value.limb[i]) >> (2 * i) |
                  static_cast<uint64_t>(value.limb[i + 1]) << (kSteps - 2 * i);
  }
  return result;
}

// `delta` is the paper's. The arithmetic wraps, and the matrix is read as two's complement.
Matrix divide(uint64_t f, uint64_t g, int* delta) {
  uint64_t u = 1, v = 0, q = 0, r = 1;
  for (int left = kSteps;;) {
    const int zeros = trailing_zeros(g | uint64_t{1} << left);
    g >>= zeros;
    u <<= zeros;
    v <<= zeros;
    *delta += zeros;
    left -= zeros;
    if (left == 0) break;
    if (*delta > 0) {
      *delta = -*delta;
      const uint64_t old_f = f, old_u = u, old_v = v;
      f = g, u = q, v = r;
      g = 0 - old_f, q = 0 - old_u, r = 0 - old_v;
    }
    // No swap comes in the next 1 - delta steps, so one multiple of f does for up to six of them.
    const int bits = std::min({1 - *delta, left, 6});
    const uint64_t multiple = g * f * (f * f - 2) & ((uint64_t{1} << bits) - 1);  // -g / f
    g += multiple * f;
    q += multiple * u;
    r += multiple * v;
  }
  return {static_cast<int64_t>(u), static_cast<int64_t>(v), static_cast<int64_t>(q),
          static_cast<int64_t>(r)};
}

// (x a + y b + z c) / 2^62, which must be exact.
ETHWIRE_INLINE Signed mix(int64_t x, const Signed& a, int64_t y, const Signed& b, int64_t z,
                          const Signed& c) {
  Signed result;
  Accumulator sum;
  ETHWIRE_UNROLL
  for (int i = 0; i < kLimbs; ++i) {
    sum.add(x, a.limb[i]);
    sum.add(y, b.limb[i]);
    sum.add(z, c.limb[i]);
    if (i > 0) result.limb[i - 1] = static_cast<int64_t>(sum.low() & kLimbMask);
    sum.drop_limb();
  }
  result.limb[kLimbs - 1] = static_cast<int64_t>(sum.low());
  return result;
}

// x a + y b, where x and y are -1, 0 or 1.
Signed add_signed(int64_t x, const Signed& a, int64_t y, const Signed& b) {
  Signed result;
  int64_t carry = 0;
  for (int i = 0; i < kLimbs; ++i) {
    const int64_t sum = x * a.limb[i] + y * b.limb[i] + carry;
    result.limb[i] = i < kLimbs - 1 ? sum & static_cast<int64_t>(kLimbMask) : sum;
    carry = sum >> kSteps;
  }
  return result;
}

bool is_negative(const Signed& a) { return a.limb[kLimbs - 1] < 0; }

}  // namespace

U256 invert(const U256& value, const U256& modulus) {
  // An odd number is its own inverse to three bits, and each of Newton's steps doubles them.
  uint64_t reciprocal = modulus.w[0];
  for (int i = 0; i < 5; ++i) reciprocal *= 2 - modulus.w[0] * reciprocal;

  const Signed m = to_signed(modulus);
  Signed f = m, g = to_signed(value), d = {}, e = {{1}};
  // Adds the multiple of the modulus that makes the division exact. That grows |d| and |e| by at
  // most the modulus in each of at most 12 rounds, so they stay below 2^260.
  const auto mix_modular = [&](int64_t x, int64_t y) {
    const uint64_t low = static_cast<uint64_t>(x) * static_cast<uint64_t>(d.limb[0]) +
                         static_cast<uint64_t>(y) * static_cast<uint64_t>(e.limb[0]);
    return mix(x, d, y, e, static_cast<int64_t>((0 - low * reciprocal) & kLimbMask), m);
  };
  for (int delta = 1; (g.limb[0] | g.limb[1] | g.limb[2] | g.limb[3] | g.limb[4]) != 0;) {
    const Matrix t =
        divide(static_cast<uint64_t>(f.limb[0]), static_cast<uint64_t>(g.limb[0]), &delta);
    const Signed next_f = mix(t.u, f, t.v, g, 0, m);
    g = mix(t.q, f, t.r, g, 0, m);
    f = next_f;
    const Signed next_d = mix_modular(t.u, t.v);
    e = mix_modular(t.q, t.r);
    d = next_d;
  }

  if (is_negative(f)) d = add_signed(-1, d, 0, m);
  while (!is_negative(d)) d = add_signed(1, d, -1, m);
  while (is_negative(d)) d = add_signed(1, d, 1, m);
  return from_signed(d);
}

}  // namespace ethwire::ecdsa
