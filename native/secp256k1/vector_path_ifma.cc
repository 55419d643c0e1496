// Eight signatures at a time, one in each lane. All lanes take the same steps: both factors are
// split into odd halves, and those are written in odd digits, so no digit is zero and the sum never
// starts at infinity. That is 125 doublings, 51 additions of the point and 20 of the generator.
//
// The addition is wrong for equal or opposite points, but then it makes z zero, and every later
// step only multiplies z. So one look at z at the end finds each such lane.
#include "secp256k1/field_ifma.h"
#include "secp256k1/split.h"

namespace ethwire::ecdsa {
namespace {

constexpr int kHalfBits = 130;
constexpr int kPointWindow = 5;
constexpr int kPointMultiples = 1 << (kPointWindow - 1);
constexpr int kGeneratorWindow = kGeneratorIndexBits + 1;
static_assert(kHalfBits % kPointWindow == 0 && kHalfBits % kGeneratorWindow == 0);

using Points = AffineOf<Elements>;

// One digit for each lane: 2 * index + 1, or its negative.
struct Digits {
  Vector index;
  __mmask8 negative;
};

// An odd half k in each lane. A window w of (k + 2^130 - 1) / 2 stands for the digit
// 2 w - (2^width - 1), and those digits add up to k.
class OddHalves {
 public:
  void set(size_t lane, U256 half) {
    add_to(&half, {{0, 0, uint64_t{1} << (kHalfBits - 128), 0}});
    for (int i = 0; i < 3; ++i) words_[i][lane] = bits_from(half, 64 * i + 1);
  }

  Digits digits(int position, int width) const {
    const int word = position / 64;
    const int shift = position % 64;
    const Vector window = words_[word] >> shift | words_[word + 1] << 1 << (63 - shift);
    const uint64_t top_bit = uint64_t{1} << (width - 1);
    const __mmask8 negative = _mm512_testn_epi64_mask(__m512i(window), __m512i(splat(top_bit)));
    return {blend(negative, ~window, window) & (top_bit - 1), negative};
  }

 private:
  Vector words_[4] = {};
};

// Each step yields the negative of its result, because y is then a sum of two products, which
// share one reduction. `negated_` keeps count.
class Sums {
 public:
  Sums(const Points& first, __mmask8 negative)
      : x_(first.x), y_(first.y), z_(broadcast(kOne)), negated_(negative) {}

  ETHWIRE_NOINLINE void twice() {
    const Loose xx = fold(self_product(x_));
    const Loose yy = fold(self_product(y_));
    const Elements slope = carry(plus(plus(xx, xx), xx));
    const Elements yy2 = carry(plus(yy, yy));
    const Loose yz = fold(product(y_, z_));
    const Loose slope_squared = fold(self_product(slope));
    const Loose xyy2 = fold(product(x_, yy2));
    z_ = carry(plus(yz, yz));
    const Loose xyy4 = plus(xyy2, xyy2);
    const Loose x = minus(slope_squared, plus(xyy4, xyy4));
    const Elements gap = carry(minus(x, xyy4));
    const Columns yyyy8 = doubled(self_product(yy2));
    x_ = carry(x);
    y_ = carry(fold(product(slope, gap, yyyy8)));
    negated_ = ~negated_;
  }

  // Adds points of the sums' own scale, or else affine ones, given the `scale` that z lacks.
  ETHWIRE_NOINLINE void add(const Points& other, __mmask8 negative, const Elements* scale) {
    const Elements full_z = scale == nullptr ? z_ : times(z_, *scale);
    const Loose loose_zz = fold(self_product(full_z));
    const Loose loose_yz = fold(product(other.y, full_z));
    const Elements zz = carry(loose_zz);
    const Elements yz = carry(loose_yz);
    const Loose other_x = fold(product(other.x, zz));
    Loose other_y = fold(product(yz, zz));
    const Elements run = carry(minus(other_x, x_));
    const Loose opposite_y = minus(Loose{}, other_y);
    ETHWIRE_UNROLL
    for (int i = 0; i < kLimbs; ++i) {
      other_y.limb[i] = blend(negative ^ negated_, opposite_y.limb[i], other_y.limb[i]);
    }
    const Loose loose_run_squared = fold(self_product(run));
    const Elements rise = carry(minus(other_y, y_));
    const Elements run_squared = carry(loose_run_squared);
    const Loose rise_squared = fold(self_product(rise));
    const Loose run_cubed = fold(product(run_squared, run));
    const Loose scaled_x = fold(product(x_, run_squared));
    const Elements carried_run_cubed = carry(run_cubed);
    const Loose z = fold(product(z_, run));
    const Loose x = minus(rise_squared, plus(run_cubed, plus(scaled_x, scaled_x)));
    const Elements gap = carry(minus(x, scaled_x));
    const Columns scaled_y = product(y_, carried_run_cubed);
    x_ = carry(x);
    z_ = carry(z);
    y_ = carry(fold(product(rise, gap, scaled_y)));
    negated_ = ~negated_;
  }

  void write(const Elements& scale, Job* jobs, size_t count) const {
    const Elements z = times(z_, scale);
    for (size_t lane = 0; lane < count; ++lane) {
      const U256 y = lane_of(y_, lane);
      jobs[lane].sum = {lane_of(x_, lane), (negated_ >> lane & 1) != 0 ? negate(y) : y,
                        lane_of(z, lane)};
    }
  }

 private:
  Elements x_, y_, z_;
  __mmask8 negated_;
};

// Lanes past the last job repeat the first.
Points points_of(const Job* jobs, size_t count) {
  const Affine* points[kLanes];
  for (size_t lane = 0; lane < kLanes; ++lane) points[lane] = &jobs[lane < count ? lane : 0].point;
  return gather(points);
}

// Masked loads, which are quicker than the gather instruction.
class PointTable {
 public:
  explicit PointTable(const Points& points) {
    scale_ = odd_multiples(points, kPointMultiples, multiples_, rotated_x_);
    const Elements beta = broadcast(kBeta);
    for (int i = 0; i < kPointMultiples; ++i) rotated_x_[i] = times(multiples_[i].x, beta);
  }

  const Elements& scale() const { return scale_; }

  ETHWIRE_NOINLINE Points select(const Digits& digits, bool rotated) const {
    Points chosen = {};
    ETHWIRE_UNROLL
    for (size_t lane = 0; lane < kLanes; ++lane) {
      const uint64_t index = digits.index[lane];
      const Elements& x = rotated ? rotated_x_[index] : multiples_[index].x;
      ETHWIRE_UNROLL
      for (int i = 0; i < kLimbs; ++i) {
        chosen.x.limb[i] = blend(1 << lane, x.limb[i], chosen.x.limb[i]);
        chosen.y.limb[i] = blend(1 << lane, multiples_[index].y.limb[i], chosen.y.limb[i]);
      }
    }
    return chosen;
  }

 private:
  Points multiples_[kPointMultiples];
  Elements rotated_x_[kPointMultiples];
  Elements scale_;
};

// The table is larger than the first cache, so each entry is asked for a step ahead.
void prefetch_generator(const Digits& digits) {
  const Affine* multiples = generator_multiples();
  for (size_t lane = 0; lane < kLanes; ++lane) ETHWIRE_PREFETCH(multiples + digits.index[lane]);
}

Points select_generator(const Digits& digits, bool rotated) {
  const Affine* multiples = generator_multiples();
  const Affine* points[kLanes];
  for (size_t lane = 0; lane < kLanes; ++lane) points[lane] = multiples + digits.index[lane];
  Points chosen = gather(points);
  if (rotated) chosen.x = times(chosen.x, broadcast(kBeta));
  return chosen;
}

// Each squaring waits for the last, so two runs of them take little longer than one.
template <size_t kGroups>
struct Groups {
  Elements of[kGroups];

  static ETHWIRE_NOINLINE Groups shift_in(const Groups& start, int squarings, const Groups& by) {
    Groups power = start;
    for (int i = 0; i < squarings; ++i) {
      Loose squares[kGroups];
      ETHWIRE_UNROLL
      for (size_t g = 0; g < kGroups; ++g) squares[g] = fold(self_product(power.of[g]));
      ETHWIRE_UNROLL
      for (size_t g = 0; g < kGroups; ++g) power.of[g] = carry(squares[g]);
    }
    for (size_t g = 0; g < kGroups; ++g) power.of[g] = times(power.of[g], by.of[g]);
    return power;
  }

  static void find_y(Job* jobs, size_t count) {
    Groups y_squared, one;
    for (size_t g = 0; g < kGroups; ++g) {
      const Elements x = points_of(jobs + g * kLanes, count - g * kLanes).x;
      y_squared.of[g] = add(times(squared(x), x), broadcast(kCurveConstant));
      one.of[g] = broadcast(kOne);
    }
    const Groups y = candidate_root(y_squared, one, shift_in);
    for (size_t i = 0; i < count; ++i) jobs[i].point.y = lane_of(y.of[i / kLanes], i % kLanes);
  }
};

}  // namespace

void find_y_ifma(Job* jobs, size_t count) {
  (count > kLanes ? Groups<2>::find_y : Groups<1>::find_y)(jobs, count);
}

void combine_ifma(Job* jobs, size_t count) {
  OddHalves of_point[2], of_generator[2];
  for (size_t lane = 0; lane < count; ++lane) {
    const Halves point = split_odd(jobs[lane].point_factor);
    const Halves generator = split_odd(jobs[lane].generator_factor);
    of_point[0].set(lane, point.plain);
    of_point[1].set(lane, point.rotated);
    of_generator[0].set(lane, generator.plain);
    of_generator[1].set(lane, generator.rotated);
  }
  const PointTable table(points_of(jobs, count));

  constexpr int kTop = kHalfBits - kPointWindow;
  const Digits first = of_point[0].digits(kTop, kPointWindow);
  Sums sums(table.select(first, false), first.negative);
  for (int position = kTop; position >= 0; --position) {
    if (position < kTop) sums.twice();
    if (position % kPointWindow == 0) {
      for (int half = position == kTop ? 1 : 0; half < 2; ++half) {
        const Digits digits = of_point[half].digits(position, kPointWindow);
        sums.add(table.select(digits, half == 1), digits.negative, nullptr);
      }
    }
    if (position % kGeneratorWindow == 1) {
      for (const OddHalves& half : of_generator) {
        prefetch_generator(half.digits(position - 1, kGeneratorWindow));
      }
    }
    if (position % kGeneratorWindow == 0) {
      for (int half = 0; half < 2; ++half) {
        const Digits digits = of_generator[half].digits(position, kGeneratorWindow);
        sums.add(select_generator(digits, half == 1), digits.negative, &table.scale());
      }
    }
  }
  sums.write(table.scale(), jobs, count);
}

}  // namespace ethwire::ecdsa
