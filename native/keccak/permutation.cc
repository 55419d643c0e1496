#include "keccak/permutation.h"

#include "cpu/cpu.h"
#include "keccak/xkcp.h"

namespace ethwire::keccak {

const Permutation kBaselinePermutation = {scalar_absorb, scalar_permute, nullptr, nullptr, 1,
                                          nullptr};

const Permutation& permutation() {
#ifdef ETHWIRE_X86_DISPATCH
  const cpu::Level level = cpu::level();
  if (level == cpu::Level::kAvx512) return kAvx512Permutation;
  if (level == cpu::Level::kAvx2) return kAvx2Permutation;
#endif
  return kBaselinePermutation;
}

}  // namespace ethwire::keccak
