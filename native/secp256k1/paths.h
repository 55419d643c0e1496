// The steps of a signature, for each CPU level. The two costly ones, a square root and a sum of two
// multiples, also run eight at a time with AVX-512 IFMA.
#pragma once

#include "secp256k1/curve.h"

namespace ethwire::ecdsa {

// The work on one signature: sum = generator_factor * G + point_factor * point.
struct Job {
  size_t index;  // in the caller's batch
  Affine point;
  bool odd_y;
  U256 r;
  U256 divisor;  // of both factors, until that is applied
  U256 generator_factor, point_factor;
  Jacobian sum;
};

// The inversions that this many share are about 1% of the work, and the jobs fit on the stack.
constexpr size_t kMaxJobs = 64;

struct ScalarPath {
  bool (*is_on_curve)(const Affine& point);
  // Sets point.y to a root of x^3 + 7, if there is one.
  void (*find_y)(Job* job);
  // Sets the sum, in every case. The point is on the curve, and the factors are below n.
  void (*combine)(Job* job);
  // These take up to kMaxJobs. No divisor and no z is zero.
  void (*divide_factors)(Job* jobs, size_t count);
  void (*normalize_sums)(Job* jobs, size_t count);
};

extern const ScalarPath kBaselinePath;
extern const ScalarPath kAvx2Path;

constexpr size_t kLanes = 8;

// `find_y` for 1 to 2 * kLanes jobs.
void find_y_ifma(Job* jobs, size_t count);
// `combine` for 1 to kLanes jobs, but a sum that met equal or opposite points has a z of zero.
void combine_ifma(Job* jobs, size_t count);

// How often the calling thread took each turn, so that tests can show that they reach it.
struct Turns {
  uint64_t vector_sums;
  uint64_t handed_over;  // from the vector path to the scalar one
  uint64_t equal_points;
  uint64_t opposite_points;
};

Turns& turns();

}  // namespace ethwire::ecdsa
