// Calls into the libsecp256k1 that the `secp256k1` package has loaded, for work on secret keys.
// It runs the very machine code that the package's binding runs, and computes nothing itself.
#pragma once

#include <memory>

#include "include/secp256k1_ecdh.h"
#include "include/secp256k1_recovery.h"
#include "support/bytes.h"

namespace ethwire::ecdsa {

class LinkedLibrary {
 public:
  // Null if `path` is not loaded or does not export the functions. `seed` is 32 random bytes.
  static std::unique_ptr<LinkedLibrary> open(const char* path, const uint8_t* seed);

  LinkedLibrary(const LinkedLibrary&) = delete;
  LinkedLibrary& operator=(const LinkedLibrary&) = delete;
  ~LinkedLibrary();

  // Secrets and hashes are 32 bytes. Each function returns false for an invalid key.
  bool is_valid(const uint8_t* secret) const;
  // Writes 65 bytes: 04, x and y.
  bool public_key(const uint8_t* secret, uint8_t* out) const;
  // Writes 65 bytes: r, s and the recovery id.
  bool sign(const uint8_t* hash, const uint8_t* secret, uint8_t* out) const;
  // Takes a point of 65 bytes, and writes the shared point's x and y.
  bool ecdh(const uint8_t* point, const uint8_t* secret, uint8_t* out) const;

 private:
  LinkedLibrary() = default;
  bool link(const char* path);

  void* handle_ = nullptr;
  secp256k1_context* context_ = nullptr;
  decltype(&secp256k1_context_create) create_ = nullptr;
  decltype(&secp256k1_context_destroy) destroy_ = nullptr;
  decltype(&secp256k1_context_randomize) randomize_ = nullptr;
  decltype(&secp256k1_ec_seckey_verify) verify_secret_ = nullptr;
  decltype(&secp256k1_ec_pubkey_create) derive_ = nullptr;
  decltype(&secp256k1_ec_pubkey_parse) parse_point_ = nullptr;
  decltype(&secp256k1_ec_pubkey_serialize) write_point_ = nullptr;
  decltype(&secp256k1_ecdsa_sign_recoverable) sign_ = nullptr;
  decltype(&secp256k1_ecdsa_recoverable_signature_serialize_compact) write_signature_ = nullptr;
  decltype(&secp256k1_ecdh) ecdh_ = nullptr;
};

}  // namespace ethwire::ecdsa
