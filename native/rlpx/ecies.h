// The symmetric half of RLPx's ECIES: what follows from the shared secret. A sealed message is
//   IV (16) | AES-128-CTR of the plaintext | HMAC-SHA-256 (32) of those two and `auth_data`.
#pragma once

#include "support/bytes.h"

namespace ethwire::ecies {

constexpr size_t kSecretSize = 32;
constexpr size_t kIvSize = 16;
constexpr size_t kOverhead = kIvSize + 32;

// Writes `plaintext.size + kOverhead` bytes.
void seal(const uint8_t* secret, const uint8_t* iv, ByteView plaintext, ByteView auth_data,
          uint8_t* out);

// `sealed.size` is at least kOverhead. Writes the plaintext only if the tag is right.
bool open(const uint8_t* secret, ByteView sealed, ByteView auth_data, uint8_t* out);

}  // namespace ethwire::ecies
