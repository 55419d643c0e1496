// The scalar permutation of the `keccak` package (XKCP), private to the file that includes this,
// so that each CPU level can have its own copy.
#pragma once

#include <cstdlib>
#include <cstring>

#include "brg_endian.h"
#include "keccak/permutation.h"
#include "support/bytes.h"

namespace ethwire::keccak {
namespace {

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-function"
#include "KeccakP-1600-opt64.c"  // NOLINT(bugprone-suspicious-include)
#pragma GCC diagnostic pop

void scalar_absorb(uint64_t* state, const uint8_t* blocks, size_t count) {
  for (; count != 0; --count, blocks += kRate) {
    for (size_t word = 0; word < kRateWords; ++word) {
      state[word] ^= load<uint64_t>(blocks + 8 * word);
    }
    KeccakP1600_Permute_24rounds(state);
  }
}

void scalar_permute(uint64_t* state) { KeccakP1600_Permute_24rounds(state); }

}  // namespace
}  // namespace ethwire::keccak
