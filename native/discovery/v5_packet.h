// The two ciphers of a discv5 packet: AES-CTR masks its header, and AES-GCM seals its message.
#pragma once

#include "support/aes.h"

namespace ethwire::discovery {

constexpr size_t kV5KeySize = 16;

enum class V5Verdict : uint8_t {
  kForeign = 0,    // its size, protocol id or version is wrong: not discv5, or not for this node
  kMalformed = 1,  // its header is longer than the packet
  kUnmasked = 2,   // its header is in the clear, and there was no key or no message to open
  kRefused = 3,  // its header is in the clear, and its message, which the key did not fit, is zero
  kDecrypted = 4,  // all of it is in the clear, and its tag is still at the end
};

// Keeps OpenSSL's contexts from packet to packet. For one thread at a time.
class V5Cipher {
 public:
  V5Cipher();

  // Works in place. With a null `read_key` the message stays as it is.
  V5Verdict open(uint8_t* packet, size_t size, const uint8_t* masking_key, const uint8_t* read_key);

  // Works in place, on a packet in the clear that ends with room for the tag. With a null
  // `write_key` there is no tag and the message stays as it is. False, with nothing changed, if the
  // packet is over 1,280 bytes or too short for its header and tag.
  bool seal(uint8_t* packet, size_t size, const uint8_t* masking_key, const uint8_t* write_key);

 private:
  void start_mask(const uint8_t* packet, const uint8_t* masking_key);
  void run_gcm(uint8_t* packet, size_t head_size, size_t size, const uint8_t* key, bool encrypt);

  CipherContext mask_;
  CipherContext gcm_;
};

}  // namespace ethwire::discovery
