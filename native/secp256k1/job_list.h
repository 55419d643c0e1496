// The steps that recovery and verification share, over a bounded list of signatures. This is where
// the work goes to the vector path or the scalar one, and where inversions are shared.
#pragma once

#include "secp256k1/paths.h"

namespace ethwire::ecdsa {

class JobList {
 public:
  // The list must hold fewer than kMaxJobs.
  void push(const Job& job) { jobs_[count_++] = job; }

  const Job* begin() const { return jobs_; }
  const Job* end() const { return jobs_ + count_; }

  // Completes each point from its x and `odd_y`. Drops the jobs whose x has no point.
  void decompress();
  // Divides the factors by the divisor, and computes the sums. Drops those at infinity.
  void combine();
  // Makes each z one, with x and y below p.
  void normalize_sums();

 private:
  void drop_if(bool (*fails)(const Job&));

  Job jobs_[kMaxJobs];
  size_t count_ = 0;
};

}  // namespace ethwire::ecdsa
