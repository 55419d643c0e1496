#include "rlpx/ecies.h"

#include "binding/exports.h"
#include "binding/values.h"

namespace ethwire::binding {
namespace {

Napi::Value seal(const Napi::CallbackInfo& info) {
  const uint8_t* secret = bytes_of(info[0], "secret", ecies::kSecretSize);
  const uint8_t* iv = bytes_of(info[1], "iv", ecies::kIvSize);
  const ByteView plaintext = bytes_of(info[2], "plaintext");
  const ByteView auth_data = bytes_of(info[3], "authData");
  const NewBytes out(info.Env(), plaintext.size + ecies::kOverhead);
  ecies::seal(secret, iv, plaintext, auth_data, out.data);
  return out.value;
}

Napi::Value open(const Napi::CallbackInfo& info) {
  const uint8_t* secret = bytes_of(info[0], "secret", ecies::kSecretSize);
  const ByteView sealed = bytes_of(info[1], "sealed");
  const ByteView auth_data = bytes_of(info[2], "authData");
  if (sealed.size < ecies::kOverhead) return info.Env().Undefined();
  const NewBytes out(info.Env(), sealed.size - ecies::kOverhead);
  return ecies::open(secret, sealed, auth_data, out.data) ? out.value : info.Env().Undefined();
}

}  // namespace

void export_ecies(Napi::Object exports) {
  export_function<seal>(exports, "eciesSeal");
  export_function<open>(exports, "eciesOpen");
}

}  // namespace ethwire::binding
