// The curve y^2 = x^3 + 7: its constants, and the steps that are the same for one element and for a
// vector of them.
#pragma once

#include "secp256k1/field.h"

namespace ethwire::ecdsa {

template <typename Element>
struct AffineOf {
  Element x, y;
};

// The point (x / z^2, y / z^3), or infinity if z is zero.
template <typename Element>
struct JacobianOf {
  Element x, y, z;
};

using Affine = AffineOf<U256>;
using Jacobian = JacobianOf<U256>;

constexpr U256 kCurveConstant = {{7, 0, 0, 0}};
// A cube root of 1. Multiplying x by it multiplies the point by lambda.
constexpr U256 kBeta = {
    {0xc1396c28719501ee, 0x9cf0497512f58995, 0x6e64479eac3434e9, 0x7ae96a2b657c0710}};

// G, 3G, 5G and so on, in 256 KiB. Built on first use, and shared by all threads.
constexpr int kGeneratorIndexBits = 12;
const Affine* generator_multiples();

// One copy of the multiplication, for all that is outside the inner loops.
template <typename Element>
static ETHWIRE_NOINLINE Element times(const Element& a, const Element& b) {
  return multiply(a, b);
}

template <typename Element>
static ETHWIRE_NOINLINE Element squared(const Element& a) {
  return square(a);
}

static inline U256 y_squared_at(const U256& x) { return add(times(squared(x), x), kCurveConstant); }

static inline bool is_on_curve(const Affine& point) {
  return vanishes(subtract(squared(point.y), y_squared_at(point.x)));
}

// (x z^2, y z^3).
template <typename Element>
static AffineOf<Element> rescale(const Element& x, const Element& y, const Element& z) {
  const Element zz = squared(z);
  return {times(x, zz), times(y, times(zz, z))};
}

// a^((p + 1) / 4), which is a square root if a has one. In binary the exponent is 223 ones, a zero,
// 22 ones and 00001100. `shift_in(a, k, b)` gives a^(2^k) * b, and onesK is a^(2^K - 1).
template <typename Element, typename ShiftIn>
static Element candidate_root(const Element& a, const Element& one, ShiftIn shift_in) {
  const Element ones2 = shift_in(a, 1, a);
  const Element ones3 = shift_in(ones2, 1, a);
  const Element ones11 = shift_in(shift_in(shift_in(ones3, 3, ones3), 3, ones3), 2, ones2);
  const Element ones22 = shift_in(ones11, 11, ones11);
  const Element ones44 = shift_in(ones22, 22, ones22);
  Element power = shift_in(ones44, 44, ones44);
  power = shift_in(power, 88, power);
  power = shift_in(power, 44, ones44);
  power = shift_in(power, 3, ones3);
  power = shift_in(power, 23, ones22);
  power = shift_in(power, 6, ones2);
  return shift_in(power, 2, one);
}

// Writes P, 3P, 5P and so on with one z for all, and returns that z. No formula uses the curve's
// constant, so they can be added as if affine; the z of the sum then lacks that factor.
// These are Meloni's additions of points that share a z. The group's order is prime, so none of
// them meets equal or opposite points. `ratios` is working memory for `count` elements.
template <typename Element>
static Element odd_multiples(const AffineOf<Element>& point, int count,
                             AffineOf<Element>* multiples, Element* ratios) {
  const Element first_z = add(point.y, point.y);
  multiples[0] = rescale(point.x, point.y, first_z);
  const Element xx = squared(point.x);
  const Element tangent = add(add(xx, xx), xx);
  AffineOf<Element> step;  // 2P
  step.x = subtract(squared(tangent), add(multiples[0].x, multiples[0].x));
  step.y = subtract(times(tangent, subtract(multiples[0].x, step.x)), multiples[0].y);

  for (int i = 1; i < count; ++i) {
    const AffineOf<Element>& last = multiples[i - 1];
    ratios[i] = subtract(last.x, step.x);
    const Element rise = subtract(last.y, step.y);
    const Element run_squared = squared(ratios[i]);
    const Element rise_squared = squared(rise);
    const Element last_x = times(last.x, run_squared);
    step.x = times(step.x, run_squared);
    multiples[i].x = subtract(rise_squared, add(step.x, last_x));
    step.y = times(step.y, subtract(last_x, step.x));
    multiples[i].y = subtract(times(rise, subtract(step.x, multiples[i].x)), step.y);
  }

  Element scale = ratios[count - 1];
  for (int i = count - 2; i >= 0; --i) {
    multiples[i] = rescale(multiples[i].x, multiples[i].y, scale);
    scale = times(scale, i > 0 ? ratios[i] : first_z);
  }
  return scale;
}

}  // namespace ethwire::ecdsa
