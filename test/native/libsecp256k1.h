// libsecp256k1, from the source in the `secp256k1` package, as the judge of our ECDSA. An empty
// result means that it refused.
#pragma once

#include "fuzzer.h"
#include "include/secp256k1_recovery.h"

namespace ethwire::fuzz::judge {

inline const secp256k1_context* context() {
  static const auto* made =
      secp256k1_context_create(SECP256K1_CONTEXT_SIGN | SECP256K1_FLAGS_BIT_CONTEXT_VERIFY);
  return made;
}

// x and y.
inline Bytes coordinates(const secp256k1_pubkey& point) {
  Bytes key(65);
  size_t size = key.size();
  secp256k1_ec_pubkey_serialize(context(), key.data(), &size, &point, SECP256K1_EC_UNCOMPRESSED);
  return slice(key, 1);
}

inline Bytes public_key(const Bytes& secret) {
  secp256k1_pubkey point;
  if (secp256k1_ec_pubkey_create(context(), &point, secret.data()) != 1) return {};
  return coordinates(point);
}

inline Bytes parse_key(const Bytes& encoded) {
  secp256k1_pubkey point;
  if (secp256k1_ec_pubkey_parse(context(), &point, encoded.data(), encoded.size()) != 1) return {};
  return coordinates(point);
}

// r, s and the recovery id.
inline Bytes sign(const Bytes& hash, const Bytes& secret) {
  secp256k1_ecdsa_recoverable_signature made;
  if (secp256k1_ecdsa_sign_recoverable(context(), &made, hash.data(), secret.data(), nullptr,
                                       nullptr) != 1) {
    return {};
  }
  Bytes signature(64);
  int id = 0;
  secp256k1_ecdsa_recoverable_signature_serialize_compact(context(), signature.data(), &id, &made);
  return join({signature, little_endian(id, 1)});
}

inline Bytes recover(const Bytes& hash, const Bytes& signature) {
  secp256k1_ecdsa_recoverable_signature parsed;
  secp256k1_pubkey point;
  const bool valid = signature[64] < 4 &&
                     secp256k1_ecdsa_recoverable_signature_parse_compact(
                         context(), &parsed, signature.data(), signature[64]) == 1 &&
                     secp256k1_ecdsa_recover(context(), &point, &parsed, hash.data()) == 1;
  return valid ? coordinates(point) : Bytes();
}

// Gives the key, decompressed, if the signature is valid.
inline Bytes verify(const Bytes& hash, const Bytes& signature, const Bytes& key) {
  secp256k1_ecdsa_signature parsed;
  secp256k1_pubkey point;
  const bool valid =
      secp256k1_ec_pubkey_parse(context(), &point, key.data(), key.size()) == 1 &&
      secp256k1_ecdsa_signature_parse_compact(context(), &parsed, signature.data()) == 1 &&
      secp256k1_ecdsa_verify(context(), &parsed, hash.data(), &point) == 1;
  return valid ? coordinates(point) : Bytes();
}

}  // namespace ethwire::fuzz::judge
