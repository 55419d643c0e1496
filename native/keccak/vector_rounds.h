// Keccak-f[1600] with one state word in each vector register, and so one stream in each 64-bit
// element. `Ops` supplies the Vector type and xor3, rotate<n>, chi and splat.
#pragma once

#include <utility>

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

template <typename Ops>
class VectorRounds {
 public:
  using Vector = typename Ops::Vector;

  static ETHWIRE_INLINE void permute(Vector* state) {
    Vector other[kStateWords];
    for (int index = 0; index < kRounds; index += 2) {
      round(state, other, kStep.iota[index]);
      round(other, state, kStep.iota[index + 1]);
    }
  }

 private:
  // Theta, rho and pi for the word that lands at (kX, kY).
  template <int kX, int kY>
  static ETHWIRE_INLINE Vector moved(const Vector* in, const Vector* parity,
                                     const Vector* rotated_parity) {
    constexpr int kColumn = (kX + 3 * kY) % 5;
    constexpr int kSource = kColumn + 5 * kX;
    const Vector mixed =
        Ops::xor3(in[kSource], parity[(kColumn + 4) % 5], rotated_parity[(kColumn + 1) % 5]);
    if constexpr (kSource == 0) {
      return mixed;
    } else {
      return Ops::template rotate<kStep.rotation[kSource]>(mixed);
    }
  }

  template <int kY, int... kX>
  static ETHWIRE_INLINE void plane(const Vector* in, Vector* out, const Vector* parity,
                                   const Vector* rotated_parity,
                                   std::integer_sequence<int, kX...> /*columns*/) {
    const Vector row[5] = {moved<kX, kY>(in, parity, rotated_parity)...};
    ((out[kX + 5 * kY] = Ops::chi(row[kX], row[(kX + 1) % 5], row[(kX + 2) % 5])), ...);
  }

  template <int... kI>
  static ETHWIRE_INLINE void planes(const Vector* in, Vector* out,
                                    std::integer_sequence<int, kI...> five) {
    const Vector parity[5] = {
        Ops::xor3(Ops::xor3(in[kI], in[kI + 5], in[kI + 10]), in[kI + 15], in[kI + 20])...};
    const Vector rotated_parity[5] = {Ops::template rotate<1>(parity[kI])...};
    (plane<kI>(in, out, parity, rotated_parity, five), ...);
  }

  static ETHWIRE_INLINE void round(const Vector* in, Vector* out, uint64_t iota) {
    planes(in, out, std::make_integer_sequence<int, 5>());
    out[0] ^= Ops::splat(iota);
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
