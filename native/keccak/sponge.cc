#include <algorithm>

#include "keccak/keccak.h"

namespace ethwire::keccak {
namespace {

// Absorbs `blocks` whole blocks into each of `count` states, which all fit the kernel's width.
void absorb_together(const Permutation& kernel, uint64_t* const* states, const uint8_t** inputs,
                     size_t count, size_t blocks) {
  if (count == 2 && kernel.absorb_pair != nullptr) {
    kernel.absorb_pair(states, inputs, blocks);
    return;
  }
  const size_t width = kernel.streams;
  alignas(64) uint64_t woven[kStateWords * kMaxStreams] = {};
  for (size_t i = 0; i < count; ++i) {
    for (size_t word = 0; word < kStateWords; ++word) woven[word * width + i] = states[i][word];
  }
  std::fill(inputs + count, inputs + width, inputs[0]);
  kernel.absorb_streams(woven, inputs, blocks);
  for (size_t i = 0; i < count; ++i) {
    for (size_t word = 0; word < kStateWords; ++word) states[i][word] = woven[word * width + i];
  }
}

}  // namespace

void Sponge::xor_partial_block(const uint8_t* input, size_t size) {
  uint8_t* block = reinterpret_cast<uint8_t*>(state_) + used_;
  size_t at = 0;
  for (; at + 8 <= size; at += 8) {
    store(block + at, load<uint64_t>(block + at) ^ load<uint64_t>(input + at));
  }
  for (; at < size; ++at) block[at] ^= input[at];
  used_ += size;
}

void Sponge::absorb(ByteView input) {
  if (input.size == 0) return;
  const Permutation& kernel = permutation();
  size_t at = 0;
  if (used_ != 0) {
    at = std::min(input.size, kRate - used_);
    xor_partial_block(input.data, at);
    if (used_ < kRate) return;
    kernel.permute(state_);
    used_ = 0;
  }
  const size_t blocks = (input.size - at) / kRate;
  if (blocks != 0) kernel.absorb(state_, input.data + at, blocks);
  at += blocks * kRate;
  xor_partial_block(input.data + at, input.size - at);
}

void Sponge::copy_padded(uint64_t* padded) const {
  std::memcpy(padded, state_, sizeof state_);
  padded[used_ / 8] ^= uint64_t{0x01} << (8 * (used_ % 8));
  padded[kRateWords - 1] ^= uint64_t{0x80} << 56;
}

void Sponge::digest(uint8_t* out) const {
  uint64_t padded[kStateWords];
  copy_padded(padded);
  permutation().permute(padded);
  std::memcpy(out, padded, kDigestSize);
}

void Sponge::digest_pair(const Sponge& first, uint8_t* first_out, const Sponge& second,
                         uint8_t* second_out) {
  const auto permute_pair = permutation().permute_pair;
  if (permute_pair == nullptr) {
    first.digest(first_out);
    second.digest(second_out);
    return;
  }
  uint64_t padded[2][kStateWords];
  first.copy_padded(padded[0]);
  second.copy_padded(padded[1]);
  uint64_t* const states[] = {padded[0], padded[1]};
  permute_pair(states);
  std::memcpy(first_out, padded[0], kDigestSize);
  std::memcpy(second_out, padded[1], kDigestSize);
}

void Sponge::absorb_each(Sponge* const* sponges, const uint8_t* const* inputs, size_t count,
                         size_t size) {
  const Permutation& kernel = permutation();
  const size_t width = kernel.streams;
  if (count > width) {
    absorb_each(sponges, inputs, width, size);
    absorb_each(sponges + width, inputs + width, count - width, size);
    return;
  }
  if (count < 2 || size < 2 * kRate) {
    for (size_t i = 0; i < count; ++i) sponges[i]->absorb({inputs[i], size});
    return;
  }

  // Each sponge first completes its own block; all then have this many whole blocks left.
  const size_t blocks = size / kRate - 1;
  uint64_t* states[kMaxStreams] = {};
  const uint8_t* next[kMaxStreams] = {};
  for (size_t i = 0; i < count; ++i) {
    const size_t lead = (kRate - sponges[i]->used_) % kRate;
    sponges[i]->absorb({inputs[i], lead});
    states[i] = sponges[i]->state_;
    next[i] = inputs[i] + lead;
  }
  absorb_together(kernel, states, next, count, blocks);
  for (size_t i = 0; i < count; ++i) {
    const uint8_t* rest = next[i] + blocks * kRate;
    sponges[i]->absorb({rest, static_cast<size_t>(inputs[i] + size - rest)});
  }
}

void hash(ByteView input, uint8_t* out) {
  Sponge sponge;
  sponge.absorb(input);
  sponge.digest(out);
}

}  // namespace ethwire::keccak
