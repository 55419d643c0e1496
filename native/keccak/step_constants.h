#pragma once

#include "keccak/permutation.h"

#define ETHWIRE_INLINE inline __attribute__((always_inline))

namespace ethwire::keccak {
namespace {

constexpr int kRounds = 24;

// The step constants, derived as in FIPS 202, sections 3.2.2 and 3.2.5.
struct StepConstants {
  int rotation[kStateWords] = {};
  uint64_t iota[kRounds] = {};

  constexpr StepConstants() {
    for (int step = 0, x = 1, y = 0; step < 24; ++step) {
      rotation[x + 5 * y] = (step + 1) * (step + 2) / 2 % 64;
      const int next_y = (2 * x + 3 * y) % 5;
      x = y;
      y = next_y;
    }
    unsigned lfsr = 1;
    for (uint64_t& constant : iota) {
      for (int bit = 0; bit < 7; ++bit) {
        constant |= uint64_t{lfsr & 1} << ((1 << bit) - 1);
        lfsr = (lfsr << 1) ^ ((lfsr >> 7) * 0x171);
      }
    }
  }
};
constexpr StepConstants kStep;

}  // namespace
}  // namespace ethwire::keccak
