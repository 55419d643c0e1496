#pragma once

#include <napi.h>

#include "rlpx/message_batch.h"
#include "support/byte_buffer.h"

namespace ethwire::binding {

// The addon's state for one Node environment: the main thread, or one Worker.
struct Environment {
  static Environment& of(Napi::Env env) { return *env.GetInstanceData<Environment>(); }

  Napi::FunctionReference error_class;
  // Working memory for one synchronous call, shared so that an idle connection holds none.
  ByteBuffer scratch;
  rlpx::MessageBatch batch;
};

// Borrows the environment's scratch buffer, empty, for one call.
class Scratch {
 public:
  explicit Scratch(Napi::Env env) : buffer_(Environment::of(env).scratch) {}
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    buffer_.truncate(0);
    if (buffer_.capacity() > kMaxKeptCapacity) buffer_.reset();
  }

  ByteBuffer* get() const { return &buffer_; }
  ByteBuffer* operator->() const { return &buffer_; }

 private:
  static constexpr size_t kMaxKeptCapacity = size_t{2} << 20;

  ByteBuffer& buffer_;
};

}  // namespace ethwire::binding
