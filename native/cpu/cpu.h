#pragma once

namespace ethwire::cpu {

// Each level includes the ones before it.
enum class Level {
  kBaseline,
  kAvx2,    // AVX2, BMI1, BMI2 and SSE4.2
  kAvx512,  // AVX-512 F, VL, BW and DQ
};

// The best level of this processor, capped by ETHWIRE_CPU. Fixed for the life of the process.
Level level();

// Whether the level is kAvx512 and the processor also has the 52-bit multiplier.
bool has_ifma();

const char* level_name();

}  // namespace ethwire::cpu
