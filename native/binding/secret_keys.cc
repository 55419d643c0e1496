#include "binding/exports.h"
#include "binding/values.h"
#include "secp256k1/linked_library.h"

namespace ethwire::binding {
namespace {

constexpr Fault kNotLinked = {"ERR_ADDON_UNAVAILABLE", "the library does not export its functions"};

// The contract is the SecretKeyLibrary interface in src/kernels/secp256k1.ts.
class LinkedSecretKeys : public Napi::ObjectWrap<LinkedSecretKeys> {
 public:
  explicit LinkedSecretKeys(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    if (!info[0].IsString()) throw_invalid(info.Env(), "path must be a string");
    const std::string path = info[0].As<Napi::String>();
    library_ = ecdsa::LinkedLibrary::open(path.c_str(), bytes_of(info[1], "seed", 32));
    if (!library_) throw_fault(info.Env(), kNotLinked);
  }

  Napi::Value is_valid(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), library_->is_valid(secret_of(info[0])));
  }

  void public_key(const Napi::CallbackInfo& info) {
    check(info, library_->public_key(secret_of(info[0]), output_of(info[1], "out", 65)));
  }

  void sign(const Napi::CallbackInfo& info) {
    const uint8_t* hash = bytes_of(info[0], "hash", 32);
    check(info, library_->sign(hash, secret_of(info[1]), output_of(info[2], "out", 65)));
  }

  void ecdh(const Napi::CallbackInfo& info) {
    const uint8_t* point = bytes_of(info[0], "point", 65);
    check(info, library_->ecdh(point, secret_of(info[1]), output_of(info[2], "out", 64)));
  }

 private:
  static const uint8_t* secret_of(Napi::Value value) { return bytes_of(value, "secret", 32); }

  static void check(const Napi::CallbackInfo& info, bool succeeded) {
    if (!succeeded) throw_invalid(info.Env(), "a key is invalid");
  }

  std::unique_ptr<ecdsa::LinkedLibrary> library_;
};

}  // namespace

void export_secret_keys(Napi::Object exports) {
  using Keys = LinkedSecretKeys;
  exports.Set("LinkedSecretKeys",
              Keys::DefineClass(exports.Env(), "LinkedSecretKeys",
                                {Keys::InstanceMethod<&Keys::is_valid>("isValid"),
                                 Keys::InstanceMethod<&Keys::public_key>("publicKey"),
                                 Keys::InstanceMethod<&Keys::sign>("sign"),
                                 Keys::InstanceMethod<&Keys::ecdh>("ecdh")}));
}

}  // namespace ethwire::binding
