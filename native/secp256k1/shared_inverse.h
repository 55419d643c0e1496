// The two divisions of a signature, each with one inversion for a whole list of jobs.
#pragma once

#include "secp256k1/paths.h"
#include "secp256k1/scalar.h"

namespace ethwire::ecdsa {
namespace {

// Montgomery's trick: one inversion and three multiplications each. Calls `use(job, inverse)`.
// `value_of(job)` is never zero.
template <typename ValueOf, typename Multiply, typename Invert, typename Use>
void with_inverses(Job* jobs, size_t count, ValueOf value_of, Multiply multiply, Invert invert,
                   Use use) {
  if (count == 0) return;
  U256 products[kMaxJobs];
  products[0] = value_of(jobs[0]);
  for (size_t i = 1; i < count; ++i) products[i] = multiply(products[i - 1], value_of(jobs[i]));
  U256 inverse = invert(products[count - 1]);
  for (size_t i = count - 1; i > 0; --i) {
    const U256 own = multiply(inverse, products[i - 1]);
    inverse = multiply(inverse, value_of(jobs[i]));
    use(jobs[i], own);
  }
  use(jobs[0], inverse);
}

inline void divide_factors(Job* jobs, size_t count) {
  with_inverses(
      jobs, count, [](const Job& job) { return job.divisor; }, montgomery_multiply,
      montgomery_invert,
      [](Job& job, const U256& inverse) {
        job.generator_factor = montgomery_multiply(job.generator_factor, inverse);
        job.point_factor = montgomery_multiply(job.point_factor, inverse);
      });
}

inline void normalize_sums(Job* jobs, size_t count) {
  with_inverses(
      jobs, count, [](const Job& job) { return job.sum.z; }, times<U256>,
      [](const U256& z) { return invert(z, kPrime); },
      [](Job& job, const U256& inverse) {
        const Affine point = rescale(job.sum.x, job.sum.y, inverse);
        job.sum = {canonical(point.x), canonical(point.y), kOne};
      });
}

}  // namespace
}  // namespace ethwire::ecdsa
