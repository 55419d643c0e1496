// Keccak-256 as Ethereum uses it: with the original 0x01 padding, not SHA-3's.
#pragma once

#include "keccak/permutation.h"
#include "support/bytes.h"

namespace ethwire::keccak {

constexpr size_t kDigestSize = 32;

class Sponge {
 public:
  void absorb(ByteView input);

  // The hash of everything absorbed so far. More can be absorbed afterwards.
  void digest(uint8_t* out) const;

  // Both digests, in the time of one where the processor can.
  static void digest_pair(const Sponge& first, uint8_t* first_out, const Sponge& second,
                          uint8_t* second_out);

  // Absorbs `size` bytes from inputs[i] into sponges[i], for up to kMaxStreams distinct sponges,
  // side by side where the processor can.
  static void absorb_each(Sponge* const* sponges, const uint8_t* const* inputs, size_t count,
                          size_t size);

 private:
  void copy_padded(uint64_t* padded) const;
  void xor_partial_block(const uint8_t* input, size_t size);

  uint64_t state_[kStateWords] = {};
  size_t used_ = 0;  // bytes of the current block; below kRate between calls
};

void hash(ByteView input, uint8_t* out);

// Hashes `count` independent inputs into count x 32 bytes, several at once where the processor can.
void hash_batch(const ByteView* inputs, size_t count, uint8_t* out);

}  // namespace ethwire::keccak
