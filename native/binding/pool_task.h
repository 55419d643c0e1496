#pragma once

#include <napi.h>

#include <memory>

#include "binding/values.h"

namespace ethwire::binding {

// Work on Node's thread pool that settles a promise. A task owns all that it touches, so it is
// safe if JavaScript drops or changes the inputs meanwhile, or the Worker is terminated.
class PoolTask : public Napi::AsyncWorker {
 public:
  static Napi::Value start(std::unique_ptr<PoolTask> task) {
    const Napi::Promise promise = task->deferred_.Promise();
    task->Queue();
    static_cast<void>(task.release());  // it deletes itself when done
    return promise;
  }

 protected:
  explicit PoolTask(Napi::Env env) : Napi::AsyncWorker(env, "ethwire"), deferred_(env) {}

  // Runs on the JavaScript thread after `Execute`. What it throws rejects the promise.
  virtual Napi::Value result() = 0;

 private:
  void OnOK() final {
    try {
      deferred_.Resolve(result());
    } catch (const Napi::Error& error) {
      deferred_.Reject(error.Value());
    }
  }

  void OnError(const Napi::Error& error) final {
    deferred_.Reject(coded_error(Env(), "ERR_INTERNAL", error.Message()).Value());
  }

  Napi::Promise::Deferred deferred_;
};

}  // namespace ethwire::binding
