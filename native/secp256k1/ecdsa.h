// ECDSA with no private key. Nothing here runs in constant time. Every function is thread-safe.
// A batch shares its inversions, and with AVX-512 IFMA runs eight signatures at a time.
#pragma once

#include "support/bytes.h"

namespace ethwire::ecdsa {

constexpr size_t kHashSize = 32;
constexpr size_t kSignatureSize = 64;    // r, s
constexpr size_t kRecoverableSize = 65;  // r, s, recovery id from 0 to 3
constexpr size_t kKeySize = 64;          // x, y
constexpr size_t kCompressedKeySize = 33;

// Takes a key of 33, 64 or 65 bytes. False if it is not a point of the curve.
bool parse_key(ByteView encoded, uint8_t* key);

// A high s is accepted.
bool recover(const uint8_t* hash, const uint8_t* signature, uint8_t* key);

// A high s is refused. Takes a key in any form that `parse_key` does.
bool verify(const uint8_t* hash, const uint8_t* signature, ByteView encoded_key);

// The batches take packed arrays. They set valid[i] to 1 and write key i, or zero both.
void recover_batch(const uint8_t* hashes, const uint8_t* signatures, size_t count, uint8_t* keys,
                   uint8_t* valid);
void verify_batch(const uint8_t* hashes, const uint8_t* signatures, const uint8_t* compressed_keys,
                  size_t count, uint8_t* keys, uint8_t* valid);

}  // namespace ethwire::ecdsa
