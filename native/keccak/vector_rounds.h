// Keccak-f[1600] with one state word in each vector register, and so one stream in each 64-bit
// element. `Ops` supplies the Vector type, splat, and operations that change their first operand:
// xor2, xor3, rotate<n> and chi.
#pragma once

#include "keccak/step_constants.h"

namespace ethwire::keccak {
namespace {

// Rotations can use only half of the vector units. So a round goes row by row, with the rotations
// of one row beside the chi of the row before, and not step by step over the whole state.
template <typename Ops>
class VectorRounds {
 public:
  using Vector = typename Ops::Vector;

  static ETHWIRE_INLINE void permute(Vector* state) {
#pragma GCC unroll 1
    for (const uint64_t iota : kStep.iota) {
      Vector effect[5];
      Vector next[kStateWords];
      theta_effect(state, effect);
      move_row<0>(state, effect, next);
      move_row<5>(state, effect, next);
      chi(next);
      next[0] ^= Ops::splat(iota);
      move_row<10>(state, effect, next);
      chi(next + 5);
      move_row<15>(state, effect, next);
      chi(next + 10);
      move_row<20>(state, effect, next);
      chi(next + 15);
      chi(next + 20);
#pragma GCC unroll 25
      for (size_t word = 0; word < kStateWords; ++word) state[word] = next[word];
    }
  }

 private:
  // What theta adds to each column.
  static ETHWIRE_INLINE void theta_effect(const Vector* state, Vector* effect) {
    Vector parity[5];
#pragma GCC unroll 5
    for (int x = 0; x < 5; ++x) Ops::xor3(parity[x] = state[x], state[x + 5], state[x + 10]);
#pragma GCC unroll 5
    for (int x = 0; x < 5; ++x) Ops::xor3(parity[x], state[x + 15], state[x + 20]);
#pragma GCC unroll 5
    for (int x = 0; x < 5; ++x) {
      Ops::template rotate<1>(effect[x] = parity[(x + 1) % 5]);
      Ops::xor2(effect[x], parity[(x + 4) % 5]);
    }
  }

  // Theta, rho and pi for the words from kWord to the end of its row in `next`.
  template <int kWord>
  static ETHWIRE_INLINE void move_row(const Vector* state, const Vector* effect, Vector* next) {
    constexpr int kColumn = (kWord % 5 + 3 * (kWord / 5)) % 5;
    constexpr int kSource = kColumn + 5 * (kWord % 5);
    Ops::xor2(next[kWord] = state[kSource], effect[kColumn]);
    if constexpr (kSource != 0) Ops::template rotate<kStep.rotation[kSource]>(next[kWord]);
    if constexpr (kWord % 5 != 4) move_row<kWord + 1>(state, effect, next);
  }

  static ETHWIRE_INLINE void chi(Vector* row) {
    const Vector first = row[0];
    const Vector second = row[1];
    Ops::chi(row[0], row[1], row[2]);
    Ops::chi(row[1], row[2], row[3]);
    Ops::chi(row[2], row[3], row[4]);
    Ops::chi(row[3], row[4], first);
    Ops::chi(row[4], first, second);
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
