#include "secp256k1/linked_library.h"

#ifndef _WIN32
#include <dlfcn.h>
#endif

namespace ethwire::ecdsa {
namespace {

constexpr size_t kCoordinateSize = 32;
constexpr size_t kPointSize = 1 + 2 * kCoordinateSize;

int keep_coordinates(unsigned char* out, const unsigned char* x, const unsigned char* y,
                     void* /*data*/) {
  std::memcpy(out, x, kCoordinateSize);
  std::memcpy(out + kCoordinateSize, y, kCoordinateSize);
  return 1;
}

}  // namespace

bool LinkedLibrary::link([[maybe_unused]] const char* path) {
#ifdef _WIN32
  return false;
#else
  handle_ = dlopen(path, RTLD_LAZY | RTLD_NOLOAD);
  const auto find = [this](auto& function, const char* name) {
    function = reinterpret_cast<std::remove_reference_t<decltype(function)> >(dlsym(handle_, name));
    return function != nullptr;
  };
  return handle_ != nullptr && find(create_, "secp256k1_context_create") &&
         find(destroy_, "secp256k1_context_destroy") &&
         find(randomize_, "secp256k1_context_randomize") &&
         find(verify_secret_, "secp256k1_ec_seckey_verify") &&
         find(derive_, "secp256k1_ec_pubkey_create") &&
         find(parse_point_, "secp256k1_ec_pubkey_parse") &&
         find(write_point_, "secp256k1_ec_pubkey_serialize") &&
         find(sign_, "secp256k1_ecdsa_sign_recoverable") &&
         find(write_signature_, "secp256k1_ecdsa_recoverable_signature_serialize_compact") &&
         find(ecdh_, "secp256k1_ecdh");
#endif
}

std::unique_ptr<LinkedLibrary> LinkedLibrary::open(const char* path, const uint8_t* seed) {
  std::unique_ptr<LinkedLibrary> library(new LinkedLibrary());
  if (!library->link(path)) return nullptr;
  library->context_ = library->create_(SECP256K1_CONTEXT_SIGN);
  if (library->randomize_(library->context_, seed) != 1) return nullptr;
  return library;
}

LinkedLibrary::~LinkedLibrary() {
  if (context_ != nullptr) destroy_(context_);
#ifndef _WIN32
  if (handle_ != nullptr) dlclose(handle_);
#endif
}

bool LinkedLibrary::is_valid(const uint8_t* secret) const {
  return verify_secret_(context_, secret) == 1;
}

bool LinkedLibrary::public_key(const uint8_t* secret, uint8_t* out) const {
  secp256k1_pubkey point;
  size_t size = kPointSize;
  return derive_(context_, &point, secret) == 1 &&
         write_point_(context_, out, &size, &point, SECP256K1_EC_UNCOMPRESSED) == 1;
}

bool LinkedLibrary::sign(const uint8_t* hash, const uint8_t* secret, uint8_t* out) const {
  secp256k1_ecdsa_recoverable_signature signature;
  if (sign_(context_, &signature, hash, secret, nullptr, nullptr) != 1) return false;
  int recovery_id = 0;
  write_signature_(context_, out, &recovery_id, &signature);
  out[2 * kCoordinateSize] = static_cast<uint8_t>(recovery_id);
  return true;
}

bool LinkedLibrary::ecdh(const uint8_t* point, const uint8_t* secret, uint8_t* out) const {
  secp256k1_pubkey parsed;
  return parse_point_(context_, &parsed, point, kPointSize) == 1 &&
         ecdh_(context_, out, &parsed, secret, keep_coordinates, nullptr) == 1;
}

}  // namespace ethwire::ecdsa
