// Keccak-f[1600] with one state word in each vector register, and so one stream in each 64-bit
// element. `Ops` supplies the Vector type and xor3, rotate<n>, chi and splat.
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

// Each step works in place, which with 32 registers keeps the whole state out of memory.
template <typename Ops>
class VectorRounds {
 public:
  using Vector = typename Ops::Vector;

  static ETHWIRE_INLINE void permute(Vector* state) {
#pragma GCC unroll 1
    for (const uint64_t iota : kStep.iota) {
      theta(state);
      rho_and_pi<1>(state, state[1]);
      chi(state);
      state[0] ^= Ops::splat(iota);
    }
  }

 private:
  static ETHWIRE_INLINE void theta(Vector* state) {
    Vector parity[5];
#pragma GCC unroll 5
    for (int x = 0; x < 5; ++x) {
      parity[x] =
          Ops::xor3(Ops::xor3(state[x], state[x + 5], state[x + 10]), state[x + 15], state[x + 20]);
    }
#pragma GCC unroll 5
    for (int x = 0; x < 5; ++x) {
      const Vector rotated = Ops::template rotate<1>(parity[(x + 1) % 5]);
#pragma GCC unroll 5
      for (int word = x; word < 25; word += 5) {
        state[word] = Ops::xor3(state[word], parity[(x + 4) % 5], rotated);
      }
    }
  }

  // Pi moves 24 of the words around one cycle, which is walked backwards from word 1.
  template <int kTarget>
  static ETHWIRE_INLINE void rho_and_pi(Vector* state, Vector first) {
    constexpr int kSource = (kTarget % 5 + 3 * (kTarget / 5)) % 5 + 5 * (kTarget % 5);
    state[kTarget] =
        Ops::template rotate<kStep.rotation[kSource]>(kSource == 1 ? first : state[kSource]);
    if constexpr (kSource != 1) rho_and_pi<kSource>(state, first);
  }

  static ETHWIRE_INLINE void chi(Vector* state) {
#pragma GCC unroll 5
    for (int start = 0; start < 25; start += 5) {
      Vector* row = state + start;
      const Vector first = row[0];
      const Vector second = row[1];
      row[0] = Ops::chi(row[0], row[1], row[2]);
      row[1] = Ops::chi(row[1], row[2], row[3]);
      row[2] = Ops::chi(row[2], row[3], row[4]);
      row[3] = Ops::chi(row[3], row[4], first);
      row[4] = Ops::chi(row[4], first, second);
    }
  }
};

// Permutation::absorb_streams, given Ops::xor_block, which transposes one block of each stream.
template <typename Ops>
void absorb_streams(uint64_t* states, const uint8_t* const* blocks, size_t count) {
  using Vector = typename Ops::Vector;
  auto* stored = reinterpret_cast<Vector*>(states);
  Vector state[kStateWords];
#pragma GCC unroll 25
  for (size_t word = 0; word < kStateWords; ++word) state[word] = stored[word];
  for (size_t offset = 0; offset != count * kRate; offset += kRate) {
    Ops::xor_block(state, blocks, offset);
    VectorRounds<Ops>::permute(state);
  }
#pragma GCC unroll 25
  for (size_t word = 0; word < kStateWords; ++word) stored[word] = state[word];
}

}  // namespace
}  // namespace ethwire::keccak
