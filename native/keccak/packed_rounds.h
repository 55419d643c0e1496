// Keccak-f[1600] for AVX-512 with two words of one state in each 128 bits. A round is 81 operations
// on 15 registers, against 95 and many copies with a register for each word. A wider vector holds
// more states, since no operation crosses 128 bits.
#pragma once

#include "keccak/step_constants.h"
#include "support/avx512.h"

namespace ethwire::keccak {
namespace {

// For each x, band 0 holds rows 0 and 1, band 1 rows 2 and 3, and band 2 row 4 twice.
constexpr int kBands = 3;

constexpr int word_of(int band, int x, int half) {
  return x + 5 * (band == 2 ? 4 : 2 * band + half);
}

// The word that pi moves to `word`. It comes from row `word % 5`.
constexpr int source_of(int word) { return (word % 5 + 3 * (word / 5)) % 5 + 5 * (word % 5); }

// Each pair stands twice, to fill the widest vector in use.
struct PackedConstants {
  alignas(32) uint64_t rotation[2][5][4] = {};
  // Row 4 is rotated after pi has paired its words, which takes three rotations and not five.
  alignas(32) uint64_t late_rotation[kBands][4] = {};
  alignas(32) uint64_t iota[kRounds][4] = {};

  constexpr PackedConstants() {
    for (int lane = 0; lane < 4; ++lane) {
      for (int i = 0; i < 10; ++i) {
        rotation[i / 5][i % 5][lane] = kStep.rotation[word_of(i / 5, i % 5, lane % 2)];
      }
      for (int band = 0; band < kBands; ++band) {
        late_rotation[band][lane] = kStep.rotation[source_of(word_of(band, 4, lane % 2))];
      }
    }
    for (int round = 0; round < kRounds; ++round) {
      iota[round][0] = iota[round][2] = kStep.iota[round];
    }
  }
};
constexpr PackedConstants kPacked;

// `Ops` supplies Vector, load, swap (the words of each pair), zip (one half of two vectors),
// rotate, rotate_one and logic<truth table>.
template <typename Ops>
struct PackedState {
  using Vector = typename Ops::Vector;

  Vector bands[kBands][5];

  ETHWIRE_INLINE void permute() {
#pragma GCC unroll 1
    for (const auto& iota : kPacked.iota) {
      theta_and_rho();
      pi_and_chi();
      bands[0][0] ^= Ops::load(iota);
    }
  }

 private:
  static constexpr int kXor3 = 0x96;
  static constexpr int kChi = 0xd2;  // a ^ (~b & c)

  ETHWIRE_INLINE void theta_and_rho() {
    Vector parity[5];
    Vector rotated[5];
#pragma GCC unroll 5
    for (int x = 0; x < 5; ++x) {
      const Vector halves = bands[0][x] ^ bands[1][x];
      parity[x] = Ops::template logic<kXor3>(Ops::swap(halves), halves, bands[2][x]);
      rotated[x] = Ops::rotate_one(parity[x]);
    }
#pragma GCC unroll 15
    for (int i = 0; i < 5 * kBands; ++i) {
      Vector& words = bands[i / 5][i % 5];
      words = Ops::template logic<kXor3>(words, parity[(i + 4) % 5], rotated[(i + 1) % 5]);
      if (i < 10) words = Ops::rotate(words, Ops::load(kPacked.rotation[i / 5][i % 5]));
    }
  }

  ETHWIRE_INLINE void pi_and_chi() {
    const PackedState before = *this;
#pragma GCC unroll 3
    for (int band = 0; band < kBands; ++band) {
      Vector row[5];
#pragma GCC unroll 5
      for (int x = 0; x < 5; ++x) {
        const Vector low = before.bands[x / 2][source_of(word_of(band, x, 0)) % 5];
        const Vector high = before.bands[x / 2][source_of(word_of(band, x, 1)) % 5];
        row[x] = band == 2 && x == 4 ? low : Ops::zip(x % 2, low, high);
      }
      row[4] = Ops::rotate(row[4], Ops::load(kPacked.late_rotation[band]));
#pragma GCC unroll 5
      for (int x = 0; x < 5; ++x) {
        bands[band][x] = Ops::template logic<kChi>(row[x], row[(x + 1) % 5], row[(x + 2) % 5]);
      }
    }
  }
};

}  // namespace
}  // namespace ethwire::keccak
