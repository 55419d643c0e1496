#pragma once

#include <cstddef>
#include <cstdint>

namespace ethwire::keccak {

constexpr size_t kStateWords = 25;
constexpr size_t kRateWords = 17;
constexpr size_t kRate = kRateWords * 8;
constexpr size_t kMaxStreams = 8;

// Keccak-f[1600] for one CPU level.
struct Permutation {
  // XORs each of `count` blocks into the state and permutes after each.
  void (*absorb)(uint64_t* state, const uint8_t* blocks, size_t count);
  void (*permute)(uint64_t* state);
  // The same for two states in the time of one. Null where the processor cannot.
  void (*absorb_pair)(uint64_t* const* states, const uint8_t* const* blocks, size_t count);
  void (*permute_pair)(uint64_t* const* states);

  // How many states `absorb_streams` advances at once; 1 where there is no such function.
  size_t streams;
  // Word w of stream s is states[w * streams + s]. `states` is aligned to 64 bytes.
  void (*absorb_streams)(uint64_t* states, const uint8_t* const* blocks, size_t count);
};

extern const Permutation kBaselinePermutation;
extern const Permutation kAvx2Permutation;
extern const Permutation kAvx512Permutation;

const Permutation& permutation();

}  // namespace ethwire::keccak
