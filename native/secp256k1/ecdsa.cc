#include "secp256k1/ecdsa.h"

#include "include/secp256k1.h"
#include "include/secp256k1_recovery.h"

namespace ethwire::ecdsa {
namespace {

constexpr uint8_t kUncompressedPrefix = 0x04;

// Read-only tables, built on first use and shared by all threads.
const secp256k1_context* context() {
  static const secp256k1_context* const tables = secp256k1_context_create(SECP256K1_CONTEXT_VERIFY);
  return tables;
}

bool parse(ByteView encoded, secp256k1_pubkey* point) {
  uint8_t prefixed[1 + kKeySize] = {kUncompressedPrefix};
  if (encoded.size == kKeySize) {
    std::memcpy(prefixed + 1, encoded.data, kKeySize);
    encoded = {prefixed, sizeof prefixed};
  }
  // The library also knows the hybrid prefixes 06 and 07, which Ethereum does not.
  const bool known_form =
      encoded.size == kCompressedKeySize ||
      (encoded.size == sizeof prefixed && encoded.data[0] == kUncompressedPrefix);
  return known_form && secp256k1_ec_pubkey_parse(secp256k1_context_no_precomp, point, encoded.data,
                                                 encoded.size) == 1;
}

void serialize(const secp256k1_pubkey& point, uint8_t* key) {
  uint8_t prefixed[1 + kKeySize];
  size_t size = sizeof prefixed;
  secp256k1_ec_pubkey_serialize(secp256k1_context_no_precomp, prefixed, &size, &point,
                                SECP256K1_EC_UNCOMPRESSED);
  std::memcpy(key, prefixed + 1, kKeySize);
}

}  // namespace

bool parse_key(ByteView encoded, uint8_t* key) {
  secp256k1_pubkey point;
  if (!parse(encoded, &point)) return false;
  serialize(point, key);
  return true;
}

bool recover(const uint8_t* hash, const uint8_t* signature, uint8_t* key) {
  const int recovery_id = signature[kSignatureSize];
  secp256k1_ecdsa_recoverable_signature parsed;
  secp256k1_pubkey point;
  if (recovery_id > 3 ||
      !secp256k1_ecdsa_recoverable_signature_parse_compact(context(), &parsed, signature,
                                                           recovery_id) ||
      !secp256k1_ecdsa_recover(context(), &point, &parsed, hash)) {
    return false;
  }
  serialize(point, key);
  return true;
}

bool verify(const uint8_t* hash, const uint8_t* signature, ByteView encoded_key) {
  secp256k1_ecdsa_signature parsed;
  secp256k1_pubkey point;
  return parse(encoded_key, &point) &&
         secp256k1_ecdsa_signature_parse_compact(context(), &parsed, signature) &&
         secp256k1_ecdsa_verify(context(), &parsed, hash, &point);
}

void recover_batch(const uint8_t* hashes, const uint8_t* signatures, size_t count, uint8_t* keys,
                   uint8_t* valid) {
  for (size_t i = 0; i < count; ++i) {
    uint8_t* key = keys + i * kKeySize;
    valid[i] = recover(hashes + i * kHashSize, signatures + i * kRecoverableSize, key);
    if (!valid[i]) std::memset(key, 0, kKeySize);
  }
}

void verify_batch(const uint8_t* hashes, const uint8_t* signatures, const uint8_t* compressed_keys,
                  size_t count, uint8_t* keys, uint8_t* valid) {
  for (size_t i = 0; i < count; ++i) {
    uint8_t* key = keys + i * kKeySize;
    valid[i] = parse_key({compressed_keys + i * kCompressedKeySize, kCompressedKeySize}, key) &&
               verify(hashes + i * kHashSize, signatures + i * kSignatureSize, {key, kKeySize});
    if (!valid[i]) std::memset(key, 0, kKeySize);
  }
}

}  // namespace ethwire::ecdsa
