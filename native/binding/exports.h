#pragma once

#include <napi.h>

namespace ethwire::binding {

template <Napi::Value (*kFunction)(const Napi::CallbackInfo&)>
void export_function(Napi::Object exports, const char* name) {
  exports.Set(name, Napi::Function::New<kFunction>(exports.Env(), name));
}

void export_discovery(Napi::Object exports);
void export_discv5(Napi::Object exports);
void export_distance(Napi::Object exports);
void export_ecies(Napi::Object exports);
void export_keccak(Napi::Object exports);
void export_rlpx(Napi::Object exports);
void export_secp256k1(Napi::Object exports);
void export_secret_keys(Napi::Object exports);
void export_snappy(Napi::Object exports);

}  // namespace ethwire::binding
