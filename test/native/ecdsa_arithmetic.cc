// Runs the arithmetic under ECDSA on given operands, for scripts/check-ecdsa-arithmetic.ts.
// A line of input is an operation and ten words in hex; a line of output is eight words.
#include <cstdlib>
#include <iostream>
#include <string>

#include "secp256k1/field.h"
#include "secp256k1/scalar.h"
#include "secp256k1/split.h"
#ifdef __AVX512IFMA__
#include "secp256k1/field_ifma.h"
#endif

using namespace ethwire::ecdsa;

namespace {

#ifdef __AVX512IFMA__
template <typename Limbs>
Limbs limbs_from(const uint64_t* words) {
  return {{splat(words[0]), splat(words[1]), splat(words[2]), splat(words[3]), splat(words[4])}};
}

template <typename Limbs>
U512 words_of(const Limbs& a) {
  return {{{a.limb[0][0], a.limb[1][1], a.limb[2][2], a.limb[3][3]}}, {{a.limb[4][7], 0, 0, 0}}};
}
#endif

U512 apply(const std::string& name, const uint64_t* words) {
  const U256 a = {{words[0], words[1], words[2], words[3]}};
  const U256 b = {{words[5], words[6], words[7], words[8]}};
  if (name == "add") return {add(a, b), {}};
  if (name == "subtract") return {subtract(a, b), {}};
  if (name == "multiply") return {multiply(a, b), {}};
  if (name == "square") return {square(a), {}};
  if (name == "halve") return {halve(a), {}};
  if (name == "reduce") return {reduce({a, b}), {}};
  if (name == "canonical") return {canonical(a), {{vanishes(a), 0, 0, 0}}};
  if (name == "invert") return {invert(a, kPrime), invert(a, kOrder)};
  if (name == "montgomery") return {montgomery_multiply(a, b), {}};
  if (name == "split") return {split(a).plain, split(a).rotated};
  if (name == "splitOdd") return {split_odd(a).plain, split_odd(a).rotated};
#ifdef __AVX512IFMA__
  const auto x = limbs_from<Elements>(words), y = limbs_from<Elements>(words + 5);
  if (name == "vectorMultiply") return words_of(fold(product(x, y)));
  if (name == "vectorSquare") return words_of(fold(self_product(x)));
  if (name == "vectorThree") return words_of(fold(product(x, y, doubled(self_product(x)))));
  if (name == "vectorCarry") return words_of(carry(limbs_from<Loose>(words)));
  if (name == "vectorMinus") return words_of(carry(minus(x, y)));
  if (name == "vectorLane") return {lane_of(x, 5), {}};
  if (name == "vectorLoad") return words_of(broadcast(a));
#endif
  std::cerr << "unknown operation: " << name << '\n';
  std::exit(2);
}

}  // namespace

int main() {
  std::ios::sync_with_stdio(false);
  std::cin.tie(nullptr);
  std::cin >> std::hex;
  std::cout << std::hex;
  for (std::string name; std::cin >> name;) {
    uint64_t words[10];
    for (uint64_t& word : words) std::cin >> word;
    const U512 result = apply(name, words);
    for (const U256& half : {result.low, result.high}) {
      for (const uint64_t word : half.w) std::cout << word << ' ';
    }
    std::cout << '\n';
  }
}
