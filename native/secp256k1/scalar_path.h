// One signature at a time, compiled once for each CPU level. Both factors are split by the
// endomorphism, and the four halves share one run of doublings, each in non-adjacent form.
#pragma once

#include "secp256k1/shared_inverse.h"
#include "secp256k1/split.h"

namespace ethwire::ecdsa {
namespace {

constexpr int kPointIndexBits = 3;
constexpr int kPointMultiples = 1 << kPointIndexBits;
// One more than the bits of a half.
constexpr int kDigits = 130;

// Writes the digits that are not zero: odd, and below 2^(index_bits + 1) in magnitude. Also asks
// the cache for the multiples that they stand for.
inline void recode(const U256& half, int index_bits, const Affine* multiples, int16_t* digits) {
  const int width = index_bits + 2;
  uint64_t carry = 0;
  for (int position = 0; position < kDigits;) {
    const uint64_t bits = bits_from(half, position) + carry;
    const int zeros = trailing_zeros(bits | uint64_t{1} << 32);
    position += zeros;
    if (zeros == 32) continue;
    const auto window = static_cast<int>(bits >> zeros & ((1U << width) - 1));
    carry = window >> (width - 1);
    const int digit = window - (static_cast<int>(carry) << width);
    digits[position] = static_cast<int16_t>(digit);
    ETHWIRE_PREFETCH(multiples + (digit < 0 ? -digit : digit) / 2);
    position += width;
  }
}

class Sum {
 public:
  Jacobian value() const { return infinite_ ? Jacobian{} : point_; }

  // The usual formulas scaled by a half. No point of the curve has a y of zero.
  ETHWIRE_NOINLINE void twice() {
    if (infinite_) return;
    auto& [x, y, z] = point_;
    const U256 xx = square(x);
    const U256 yy = square(y);
    z = multiply(y, z);
    const U256 slope = add(xx, halve(xx));
    const U256 xyy = multiply(x, yy);
    const U256 slope_squared = square(slope);
    const U256 yyyy = square(yy);
    x = subtract(slope_squared, add(xyy, xyy));
    y = subtract(multiply(slope, subtract(xyy, x)), yyyy);
  }

  // Adds a point of the sum's own scale, or else an affine one, given the `scale` that z lacks.
  ETHWIRE_NOINLINE void plus(const Affine& other, const U256* scale) {
    auto& [x, y, z] = point_;
    if (infinite_) {
      const Affine first = scale == nullptr ? other : rescale(other.x, other.y, *scale);
      point_ = {first.x, first.y, kOne};
      infinite_ = false;
      return;
    }
    const U256 full_z = scale == nullptr ? z : times(z, *scale);
    const U256 zz = square(full_z);
    const U256 yz = multiply(other.y, full_z);
    const U256 run = subtract(multiply(other.x, zz), x);
    const U256 rise = subtract(multiply(yz, zz), y);
    if (vanishes(run)) {
      infinite_ = !vanishes(rise);
      ++(infinite_ ? turns().opposite_points : turns().equal_points);
      twice();
      return;
    }
    const U256 run_squared = square(run);
    z = multiply(z, run);
    const U256 rise_squared = square(rise);
    const U256 run_cubed = multiply(run_squared, run);
    const U256 scaled_x = multiply(x, run_squared);
    const U256 scaled_y = multiply(y, run_cubed);
    x = subtract(subtract(rise_squared, run_cubed), add(scaled_x, scaled_x));
    y = subtract(multiply(rise, subtract(scaled_x, x)), scaled_y);
  }

 private:
  Jacobian point_ = {};
  bool infinite_ = true;
};

inline Affine multiple_for(int digit, const Affine* multiples) {
  if (digit > 0) return multiples[digit / 2];
  return {multiples[-digit / 2].x, negate(multiples[-digit / 2].y)};
}

inline void combine(Job* job) {
  const Halves of_point = split(job->point_factor);
  const Halves of_generator = split(job->generator_factor);
  Affine plain[kPointMultiples], rotated[kPointMultiples];
  const Affine* generator = generator_multiples();
  int16_t digits[4][kDigits] = {};
  recode(of_point.plain, kPointIndexBits, plain, digits[0]);
  recode(of_point.rotated, kPointIndexBits, rotated, digits[1]);
  recode(of_generator.plain, kGeneratorIndexBits, generator, digits[2]);
  recode(of_generator.rotated, kGeneratorIndexBits, generator, digits[3]);

  U256 ratios[kPointMultiples];
  const U256 scale = odd_multiples(job->point, kPointMultiples, plain, ratios);
  for (int i = 0; i < kPointMultiples; ++i) rotated[i] = {times(plain[i].x, kBeta), plain[i].y};

  Sum sum;
  for (int i = kDigits - 1; i >= 0; --i) {
    sum.twice();
    if (digits[0][i] != 0) sum.plus(multiple_for(digits[0][i], plain), nullptr);
    if (digits[1][i] != 0) sum.plus(multiple_for(digits[1][i], rotated), nullptr);
    if (digits[2][i] != 0) sum.plus(multiple_for(digits[2][i], generator), &scale);
    if (digits[3][i] != 0) {
      const Affine multiple = multiple_for(digits[3][i], generator);
      sum.plus({times(multiple.x, kBeta), multiple.y}, &scale);
    }
  }
  job->sum = sum.value();
  job->sum.z = times(job->sum.z, scale);
}

ETHWIRE_NOINLINE U256 shift_in(const U256& start, int squarings, const U256& factor) {
  U256 power = start;
  for (int i = 0; i < squarings; ++i) power = square(power);
  return multiply(power, factor);
}

inline void find_y(Job* job) {
  job->point.y = candidate_root(y_squared_at(job->point.x), kOne, shift_in);
}

constexpr ScalarPath kThisPath = {is_on_curve, find_y, combine, divide_factors, normalize_sums};

}  // namespace
}  // namespace ethwire::ecdsa
