// What both directions of an RLPx connection share. On the wire a frame is
//   header (16) | header MAC (16) | id and payload, padded to 16 | frame MAC (16).
#pragma once

#include <openssl/crypto.h>

#include <utility>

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

// The running MAC of one direction. A frame takes three digests: for the header's tag, of the body,
// and for the frame's tag, which is also where the next header starts. A header's digest feeds
// nothing else, so each direction pairs it with another. A returned tag lasts until the next call.
class FrameMac {
 public:
  explicit FrameMac(const Secrets& secrets) : cipher_(EVP_aes_256_ecb(), secrets.mac, nullptr) {
    sponge_.absorb(secrets.mac_seed);
    sponge_.digest(digest_);
  }
  FrameMac(const FrameMac&) = delete;
  FrameMac& operator=(const FrameMac&) = delete;
  ~FrameMac() {
    OPENSSL_cleanse(&sponge_, sizeof sponge_);
    OPENSSL_cleanse(&earlier_, sizeof earlier_);
  }

  // The encrypted body goes in here, between the calls for a frame's header and for its end.
  keccak::Sponge& sponge() { return sponge_; }

  void begin_sealing(const uint8_t* encrypted_header) {
    mix(digest_, encrypted_header);
    earlier_ = sponge_;
  }

  void end_sealing(uint8_t* header_tag, uint8_t* frame_tag) {
    keccak::Sponge::digest_pair(earlier_, header_digest_, sponge_, digest_);
    mix(digest_, digest_);
    sponge_.digest(digest_);
    std::memcpy(header_tag, header_digest_, kBlockSize);
    std::memcpy(frame_tag, digest_, kBlockSize);
  }

  const uint8_t* header_tag(const uint8_t* encrypted_header) {
    if (!std::exchange(has_next_header_, false)) {
      mix(digest_, encrypted_header);
      sponge_.digest(header_digest_);
    }
    return header_digest_;
  }

  // If `next_header` is not null, its tag is worked out alongside, from `claimed_tag`. Should that
  // claim be false, the frame is refused and the next header is never asked about.
  const uint8_t* frame_tag(const uint8_t* claimed_tag, const uint8_t* next_header) {
    sponge_.digest(digest_);
    mix(digest_, digest_);
    has_next_header_ = next_header != nullptr;
    if (has_next_header_) {
      earlier_ = sponge_;
      mix(claimed_tag, next_header);
      keccak::Sponge::digest_pair(earlier_, digest_, sponge_, header_digest_);
    } else {
      sponge_.digest(digest_);
    }
    return digest_;
  }

 private:
  void mix(const uint8_t* digest, const uint8_t* block) {
    uint8_t seed[kBlockSize];
    cipher_.apply(digest, kBlockSize, seed);
    for (size_t i = 0; i < kBlockSize; ++i) seed[i] ^= block[i];
    sponge_.absorb({seed, kBlockSize});
  }

  Aes cipher_;
  keccak::Sponge sponge_;
  keccak::Sponge earlier_;  // a state whose digest is still to be taken
  uint8_t digest_[keccak::kDigestSize] = {};
  uint8_t header_digest_[keccak::kDigestSize] = {};
  bool has_next_header_ = false;
};

}  // namespace ethwire::rlpx
