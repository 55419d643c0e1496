#include "binding/values.h"

#include <cmath>

#include "binding/environment.h"

namespace ethwire::binding {
namespace {

constexpr size_t kMaxInputSize = INT32_MAX;
constexpr uint32_t kMaxItems = 65536;
// From this size, clearing new memory costs more than the extra object that avoids it.
constexpr size_t kUnclearedFrom = 4096;

// A transferred array has a length of zero, and would pass for an empty one.
bool is_detached(Napi::Value array) {
  napi_value memory = nullptr;
  bool detached = false;
  napi_get_typedarray_info(array.Env(), array, nullptr, nullptr, nullptr, &memory, nullptr);
  return napi_is_detached_arraybuffer(array.Env(), memory, &detached) == napi_ok && detached;
}

void* elements_of(Napi::Value value, napi_typedarray_type wanted, const char* name,
                  size_t* length) {
  napi_typedarray_type type = napi_int8_array;
  void* data = nullptr;
  const napi_status status =
      napi_get_typedarray_info(value.Env(), value, &type, length, &data, nullptr, nullptr);
  if (status != napi_ok || type != wanted) {
    const char* type_name = wanted == napi_uint8_array ? "Uint8Array" : "Uint32Array";
    throw_invalid(value.Env(), std::string(name) + " must be a " + type_name);
  }
  if (*length == 0 && is_detached(value)) {
    throw_invalid(value.Env(), std::string(name) + " is detached from its memory");
  }
  if (*length > kMaxInputSize) throw_invalid(value.Env(), std::string(name) + " is too long");
  return data;
}

}  // namespace

Napi::Error coded_error(Napi::Env env, const char* code, const std::string& message) {
  const Napi::FunctionReference& error_class = Environment::of(env).error_class;
  if (error_class.IsEmpty()) {
    Napi::Error error = Napi::Error::New(env, message);
    error.Set("code", code);
    return error;
  }
  return {env, error_class.New({Napi::String::New(env, code), Napi::String::New(env, message)})};
}

void throw_fault(Napi::Env env, const Fault& fault) {
  throw coded_error(env, fault.code, fault.message);
}

void throw_invalid(Napi::Env env, const std::string& message) {
  throw coded_error(env, "ERR_INVALID_ARGUMENT", message);
}

ByteView bytes_of(Napi::Value value, const char* name) {
  size_t length = 0;
  const void* data = elements_of(value, napi_uint8_array, name, &length);
  return {static_cast<const uint8_t*>(data), length};
}

const uint8_t* bytes_of(Napi::Value value, const char* name, size_t size) {
  const ByteView bytes = bytes_of(value, name);
  if (bytes.size != size) {
    throw_invalid(value.Env(), std::string(name) + " must be " + std::to_string(size) + " bytes");
  }
  return bytes.data;
}

uint8_t* output_of(Napi::Value value, const char* name, size_t size) {
  size_t length = 0;
  void* data = elements_of(value, napi_uint8_array, name, &length);
  if (length < size) throw_invalid(value.Env(), std::string(name) + " is too short");
  return static_cast<uint8_t*>(data);
}

size_t record_count(Napi::Value value, const char* name, size_t record_size) {
  const size_t size = bytes_of(value, name).size;
  if (size % record_size != 0) {
    throw_invalid(value.Env(), std::string(name) + " must be a multiple of " +
                                   std::to_string(record_size) + " bytes");
  }
  return size / record_size;
}

WordView words_of(Napi::Value value, const char* name) {
  size_t length = 0;
  const void* data = elements_of(value, napi_uint32_array, name, &length);
  return {static_cast<const uint32_t*>(data), length};
}

std::vector<ByteView> ranges_of(ByteView data, Napi::Value value, const char* name) {
  const WordView bounds = words_of(value, name);
  if (bounds.size % 2 != 0) throw_invalid(value.Env(), std::string(name) + " must hold pairs");
  std::vector<ByteView> ranges(bounds.size / 2);
  for (size_t i = 0; i < ranges.size(); ++i) {
    const size_t start = bounds.data[2 * i];
    const size_t end = bounds.data[2 * i + 1];
    if (start > end || end > data.size) {
      throw_invalid(value.Env(), std::string(name) + " must lie inside the data");
    }
    ranges[i] = {data.data + start, end - start};
  }
  return ranges;
}

std::vector<Napi::Value> items_of(Napi::Value value, const char* name) {
  if (!value.IsArray() || value.As<Napi::Array>().Length() > kMaxItems) {
    throw_invalid(value.Env(), std::string(name) + " must be an array of at most 65,536 items");
  }
  const auto array = value.As<Napi::Array>();
  std::vector<Napi::Value> items(array.Length());
  for (uint32_t i = 0; i < items.size(); ++i) items[i] = array.Get(i);
  return items;
}

uint32_t uint32_of(Napi::Value value, const char* name) {
  double number = -1;
  const napi_status status = napi_get_value_double(value.Env(), value, &number);
  if (status != napi_ok || !(number >= 0 && number <= UINT32_MAX) || std::floor(number) != number) {
    throw_invalid(value.Env(), std::string(name) + " must be an integer from 0 to 2^32 - 1");
  }
  return static_cast<uint32_t>(number);
}

bool boolean_of(Napi::Value value, const char* name) {
  bool flag = false;
  if (napi_get_value_bool(value.Env(), value, &flag) != napi_ok) {
    throw_invalid(value.Env(), std::string(name) + " must be a boolean");
  }
  return flag;
}

NewBytes::NewBytes(Napi::Env env, size_t size) {
  if (size < kUnclearedFrom) {
    Napi::Uint8Array array = Napi::Uint8Array::New(env, size);
    value = array;
    data = array.Data();
  } else {
    const auto buffer = Napi::Buffer<uint8_t>::New(env, size);
    value = Napi::Uint8Array::New(env, size, buffer.ArrayBuffer(), buffer.ByteOffset());
    data = buffer.Data();
  }
}

Napi::Value copy_to_js(Napi::Env env, ByteView bytes) {
  const NewBytes copy(env, bytes.size);
  copy_bytes(copy.data, bytes.data, bytes.size);
  return copy.value;
}

}  // namespace ethwire::binding
