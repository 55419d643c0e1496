// What both directions of an RLPx connection share. On the wire a frame is
//   header (16) | header MAC (16) | id and payload, padded to 16 | frame MAC (16).
#pragma once

#include <openssl/crypto.h>

#include "keccak/keccak.h"
#include "support/aes.h"
#include "support/fault.h"

namespace ethwire::rlpx {

constexpr size_t kBlockSize = 16;
constexpr size_t kSecretSize = 32;
constexpr size_t kPrefixSize = 2 * kBlockSize;
constexpr size_t kMaxIdSize = 5;
// A frame's size field has 24 bits, and the same limit holds for a payload after decompression.
constexpr size_t kMaxSize = 0xffffff;

inline constexpr Fault kMessageTooLarge = {"ERR_MESSAGE_TOO_LARGE",
                                           "the message is larger than the limit"};

constexpr size_t padded(size_t size) { return (size + kBlockSize - 1) / kBlockSize * kBlockSize; }

inline size_t frame_size(const uint8_t* plain_header) {
  return size_t{plain_header[0]} << 16 | size_t{plain_header[1]} << 8 | plain_header[2];
}

struct Secrets {
  const uint8_t* aes;
  const uint8_t* mac;
  ByteView mac_seed;  // what this direction's MAC absorbs first
};

inline Aes frame_cipher(const Secrets& secrets) {
  constexpr uint8_t kZeroIv[kBlockSize] = {};
  return {EVP_aes_256_ctr(), secrets.aes, kZeroIv};
}

// The running MAC of one direction. A returned tag is valid until the next call.
class FrameMac {
 public:
  explicit FrameMac(const Secrets& secrets) : cipher_(EVP_aes_256_ecb(), secrets.mac, nullptr) {
    sponge_.absorb(secrets.mac_seed);
    sponge_.digest(digest_);
  }
  FrameMac(const FrameMac&) = delete;
  FrameMac& operator=(const FrameMac&) = delete;
  ~FrameMac() { OPENSSL_cleanse(&sponge_, sizeof sponge_); }

  // Starts from the digest that the previous frame ended with, which saves a permutation.
  const uint8_t* header_tag(const uint8_t* encrypted_header) { return mix(encrypted_header); }

  // The encrypted body goes in here before `body_tag`.
  keccak::Sponge& sponge() { return sponge_; }

  const uint8_t* body_tag() {
    sponge_.digest(digest_);
    return mix(digest_);
  }

 private:
  const uint8_t* mix(const uint8_t* block) {
    uint8_t seed[kBlockSize];
    cipher_.apply(digest_, kBlockSize, seed);
    for (size_t i = 0; i < kBlockSize; ++i) seed[i] ^= block[i];
    sponge_.absorb({seed, kBlockSize});
    sponge_.digest(digest_);
    return digest_;
  }

  Aes cipher_;
  keccak::Sponge sponge_;
  uint8_t digest_[keccak::kDigestSize] = {};
};

}  // namespace ethwire::rlpx
