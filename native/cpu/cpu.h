#pragma once

namespace ethwire::cpu {

// Each level includes the ones before it.
enum class Level {
  kBaseline,
  kAvx2,    // AVX2, BMI1, BMI2 and SSE4.2
  kAvx512,  // AVX-512 F, VL, BW and DQ
};

// The best level of this processor, capped by ETHWIRE_CPU when the code is loaded.
Level level();

// For the fuzzers, which compare the levels on one thread. False if `wanted` is above the best.
bool use_level(Level wanted);

// Whether the level is kAvx512 and the processor also has the 52-bit multiplier.
bool has_ifma();

const char* level_name();

}  // namespace ethwire::cpu
