#include <vector>

#include "secp256k1/curve.h"
#include "secp256k1/inverse.h"

namespace ethwire::ecdsa {
namespace {

constexpr Affine kGenerator = {
    {{0x59f2815b16f81798, 0x29bfcdb2dce28d9, 0x55a06295ce870b07, 0x79be667ef9dcbbac}},
    {{0x9c47d08ffb10d4b8, 0xfd17b448a6855419, 0x5da4fbfc0e1108a8, 0x483ada7726a3c465}}};
constexpr int kCount = 1 << kGeneratorIndexBits;

struct GeneratorTable {
  GeneratorTable() {
    std::vector<U256> ratios(kCount);
    const U256 z = invert(odd_multiples(kGenerator, kCount, multiples, ratios.data()), kPrime);
    const Affine scale = rescale(kOne, kOne, z);
    for (Affine& point : multiples) point = {times(point.x, scale.x), times(point.y, scale.y)};
  }

  alignas(64) Affine multiples[kCount];  // one cache line each
};

}  // namespace

const Affine* generator_multiples() {
  static const GeneratorTable table;
  return table.multiples;
}

}  // namespace ethwire::ecdsa
