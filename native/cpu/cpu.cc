#include "cpu/cpu.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>

namespace ethwire::cpu {
namespace {

constexpr const char* kNames[] = {"baseline", "avx2", "avx512"};

Level detected_level() {
#ifdef ETHWIRE_X86_DISPATCH
  // The builtins also check that the operating system saves the wide registers.
  __builtin_cpu_init();
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                    __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("sse4.2");
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq");
  if (avx2) return avx512 ? Level::kAvx512 : Level::kAvx2;
#endif
  return Level::kBaseline;
}

Level allowed_level() {
  const char* cap = std::getenv("ETHWIRE_CPU");
  for (const Level candidate : {Level::kBaseline, Level::kAvx2}) {
    if (cap != nullptr && std::strcmp(cap, kNames[static_cast<int>(candidate)]) == 0) {
      return candidate;
    }
  }
  return Level::kAvx512;
}

const Level kBest = std::min(detected_level(), allowed_level());
Level chosen = kBest;

}  // namespace

Level level() { return chosen; }

bool use_level(Level wanted) {
  chosen = std::min(kBest, wanted);
  return chosen == wanted;
}

bool has_ifma() {
#ifdef ETHWIRE_X86_DISPATCH
  return level() == Level::kAvx512 && __builtin_cpu_supports("avx512ifma");
#else
  return false;
#endif
}

const char* level_name() { return kNames[static_cast<int>(level())]; }

}  // namespace ethwire::cpu
