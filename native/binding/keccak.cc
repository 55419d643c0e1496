#include "keccak/keccak.h"

#include "binding/exports.h"
#include "binding/values.h"

namespace ethwire::binding {
namespace {

Napi::Value keccak256(const Napi::CallbackInfo& info) {
  const ByteView data = bytes_of(info[0], "data");
  const NewBytes digest(info.Env(), keccak::kDigestSize);
  keccak::hash(data, digest.data);
  return digest.value;
}

Napi::Value keccak256_ranges(const Napi::CallbackInfo& info) {
  const std::vector<ByteView> inputs = ranges_of(bytes_of(info[0], "data"), info[1], "ranges");
  const NewBytes digests(info.Env(), inputs.size() * keccak::kDigestSize);
  keccak::hash_batch(inputs.data(), inputs.size(), digests.data);
  return digests.value;
}

class Hasher : public Napi::ObjectWrap<Hasher> {
 public:
  explicit Hasher(const Napi::CallbackInfo& info) : ObjectWrap(info) {}

  Napi::Value update(const Napi::CallbackInfo& info) {
    sponge_.absorb(bytes_of(info[0], "data"));
    return info.This();
  }

  Napi::Value digest(const Napi::CallbackInfo& info) {
    const NewBytes digest(info.Env(), keccak::kDigestSize);
    sponge_.digest(digest.data);
    return digest.value;
  }

 private:
  keccak::Sponge sponge_;
};

Napi::Function hasher_class(Napi::Env env) {
  return Hasher::DefineClass(env, "Keccak256",
                             {Hasher::InstanceMethod<&Hasher::update>("update"),
                              Hasher::InstanceMethod<&Hasher::digest>("digest")});
}

}  // namespace

void export_keccak(Napi::Object exports) {
  export_function<keccak256>(exports, "keccak256");
  export_function<keccak256_ranges>(exports, "keccak256Ranges");
  exports.Set("Keccak256", hasher_class(exports.Env()));
}

}  // namespace ethwire::binding
