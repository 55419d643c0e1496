#include "binding/environment.h"
#include "binding/exports.h"
#include "binding/values.h"
#include "cpu/cpu.h"

namespace ethwire::binding {
namespace {

// The addon's errors are then made by `new ErrorClass(code, message)`.
Napi::Value use_error_class(const Napi::CallbackInfo& info) {
  if (!info[0].IsFunction()) throw_invalid(info.Env(), "the error class must be a function");
  Environment::of(info.Env()).error_class = Napi::Persistent(info[0].As<Napi::Function>());
  return info.Env().Undefined();
}

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  env.SetInstanceData(new Environment());
  exports.Set("cpu", cpu::level_name());
  exports.Set("ifma", cpu::has_ifma());
  export_function<use_error_class>(exports, "useErrorClass");
  export_discovery(exports);
  export_discv5(exports);
  export_distance(exports);
  export_ecies(exports);
  export_keccak(exports);
  export_rlpx(exports);
  export_secp256k1(exports);
  export_secret_keys(exports);
  export_snappy(exports);
  return exports;
}

}  // namespace
}  // namespace ethwire::binding

using ethwire::binding::initialize;
NODE_API_MODULE(ethwire, initialize)
