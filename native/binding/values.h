// Checked conversions between JavaScript values and the kernels' types. Each throws a coded error
// that names the argument. A view is valid only until JavaScript next runs.
#pragma once

#include <napi.h>

#include <string>
#include <vector>

#include "support/bytes.h"
#include "support/fault.h"

namespace ethwire::binding {

Napi::Error coded_error(Napi::Env env, const char* code, const std::string& message);
[[noreturn]] void throw_fault(Napi::Env env, const Fault& fault);
[[noreturn]] void throw_invalid(Napi::Env env, const std::string& message);

// A Uint8Array of less than 2 GiB.
ByteView bytes_of(Napi::Value value, const char* name);
// A Uint8Array of exactly `size` bytes.
const uint8_t* bytes_of(Napi::Value value, const char* name, size_t size);
// A Uint8Array with room for `size` bytes, to be written to.
uint8_t* output_of(Napi::Value value, const char* name, size_t size);
// A Uint8Array of whole records. Returns how many.
size_t record_count(Napi::Value value, const char* name, size_t record_size);

struct WordView {
  const uint32_t* data;
  size_t size;
};
WordView words_of(Napi::Value value, const char* name);

// The parts of `data` that a Uint32Array of (start, end) pairs names.
std::vector<ByteView> ranges_of(ByteView data, Napi::Value value, const char* name);

// An array of at most 65,536 items. Reading it can run JavaScript.
std::vector<Napi::Value> items_of(Napi::Value value, const char* name);

uint32_t uint32_of(Napi::Value value, const char* name);
bool boolean_of(Napi::Value value, const char* name);

// A new Uint8Array. Its memory is not cleared: the caller writes every byte or discards it.
struct NewBytes {
  NewBytes(Napi::Env env, size_t size);

  Napi::Value value;
  uint8_t* data = nullptr;
};

Napi::Value copy_to_js(Napi::Env env, ByteView bytes);

}  // namespace ethwire::binding
