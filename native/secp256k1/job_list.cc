#include "secp256k1/job_list.h"

#include <algorithm>

#include "cpu/cpu.h"

namespace ethwire::ecdsa {
namespace {

const ScalarPath& scalar_path() {
#ifdef ETHWIRE_X86_DISPATCH
  if (cpu::level() >= cpu::Level::kAvx2) return kAvx2Path;
#endif
  return kBaselinePath;
}

// These two do as many of the first jobs as the vector path is quicker for, and return how many.
#ifdef ETHWIRE_X86_DISPATCH
// A vector costs the same however many lanes are in use, a little less than two scalar jobs do.
constexpr size_t kFewestLanes = 2;

size_t vector_share(size_t count) {
  if (!cpu::has_ifma()) return 0;
  return count % kLanes < kFewestLanes ? count - count % kLanes : count;
}

size_t find_y_in_lanes(Job* jobs, size_t count) {
  const size_t share = vector_share(count);
  for (size_t i = 0; i < share; i += 2 * kLanes) {
    find_y_ifma(jobs + i, std::min(2 * kLanes, share - i));
  }
  return share;
}

size_t combine_in_lanes(Job* jobs, size_t count) {
  const size_t share = vector_share(count);
  for (size_t i = 0; i < share; i += kLanes) combine_ifma(jobs + i, std::min(kLanes, share - i));
  turns().vector_sums += share;
  return share;
}
#else
size_t find_y_in_lanes(Job* /*jobs*/, size_t /*count*/) { return 0; }
size_t combine_in_lanes(Job* /*jobs*/, size_t /*count*/) { return 0; }
#endif

}  // namespace

Turns& turns() {
  thread_local Turns taken = {};
  return taken;
}

void JobList::drop_if(bool (*fails)(const Job&)) {
  count_ = static_cast<size_t>(std::remove_if(jobs_, jobs_ + count_, fails) - jobs_);
}

void JobList::decompress() {
  for (size_t i = find_y_in_lanes(jobs_, count_); i < count_; ++i) scalar_path().find_y(jobs_ + i);
  drop_if([](const Job& job) { return !scalar_path().is_on_curve(job.point); });
  for (size_t i = 0; i < count_; ++i) {
    U256& y = jobs_[i].point.y;
    y = canonical(y);
    if (is_odd(y) != jobs_[i].odd_y) y = negate(y);
  }
}

void JobList::combine() {
  scalar_path().divide_factors(jobs_, count_);
  const size_t in_lanes = combine_in_lanes(jobs_, count_);
  for (size_t i = 0; i < count_; ++i) {
    if (i < in_lanes) {
      if (!vanishes(jobs_[i].sum.z)) continue;
      ++turns().handed_over;
    }
    scalar_path().combine(jobs_ + i);
  }
  drop_if([](const Job& job) { return vanishes(job.sum.z); });
}

void JobList::normalize_sums() { scalar_path().normalize_sums(jobs_, count_); }

}  // namespace ethwire::ecdsa
