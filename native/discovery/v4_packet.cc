#include "discovery/v4_packet.h"

#include <algorithm>

namespace ethwire::discovery {
namespace {

using ecdsa::kKeySize;
using ecdsa::kRecoverableSize;
using keccak::kDigestSize;

constexpr size_t kSignedFrom = kDigestSize + kRecoverableSize;
// Packets are taken this many at a time, so that all the work fits on the stack.
constexpr size_t kGroupSize = 64;

ByteView tail(ByteView bytes, size_t from) {
  return bytes.size > from ? ByteView{bytes.data + from, bytes.size - from} : ByteView{};
}

void set_verdict(uint8_t* opened, Verdict verdict) { opened[0] = static_cast<uint8_t>(verdict); }

void open_group(const ByteView* packets, const uint8_t* wanted, size_t count, uint8_t* out) {
  ByteView inputs[kGroupSize];
  uint8_t digests[kGroupSize * kDigestSize];
  for (size_t i = 0; i < count; ++i) inputs[i] = tail(packets[i], kDigestSize);
  keccak::hash_batch(inputs, count, digests);

  uint8_t* chosen[kGroupSize];
  uint8_t signatures[kGroupSize * kRecoverableSize];
  size_t signers = 0;
  for (size_t i = 0; i < count; ++i) {
    const ByteView packet = packets[i];
    if (packet.size <= kSignedFrom ||
        std::memcmp(packet.data, digests + i * kDigestSize, kDigestSize) != 0) {
      continue;
    }
    uint8_t* opened = out + i * kOpenedSize;
    set_verdict(opened, wanted[i] == 0 ? Verdict::kIntact : Verdict::kForged);
    if (wanted[i] == 0) continue;
    std::memcpy(signatures + signers * kRecoverableSize, packet.data + kDigestSize,
                kRecoverableSize);
    inputs[signers] = tail(packet, kSignedFrom);
    chosen[signers++] = opened;
  }
  if (signers == 0) return;

  uint8_t keys[kGroupSize * kKeySize];
  uint8_t valid[kGroupSize];
  keccak::hash_batch(inputs, signers, digests);
  ecdsa::recover_batch(digests, signatures, signers, keys, valid);
  for (size_t i = 0; i < signers; ++i) inputs[i] = {keys + i * kKeySize, kKeySize};
  keccak::hash_batch(inputs, signers, digests);
  for (size_t i = 0; i < signers; ++i) {
    if (valid[i] == 0) continue;
    set_verdict(chosen[i], Verdict::kSigned);
    std::memcpy(chosen[i] + 1, keys + i * kKeySize, kKeySize);
    std::memcpy(chosen[i] + 1 + kKeySize, digests + i * kDigestSize, kDigestSize);
  }
}

}  // namespace

void open_v4_packets(const ByteView* packets, const uint8_t* wanted, size_t count, uint8_t* out) {
  for (size_t first = 0; first < count; first += kGroupSize) {
    const size_t size = std::min(kGroupSize, count - first);
    std::memset(out + first * kOpenedSize, 0, size * kOpenedSize);
    open_group(packets + first, wanted + first, size, out + first * kOpenedSize);
  }
}

}  // namespace ethwire::discovery
