#pragma once

#include <utility>

#include "binding/pool_task.h"
#include "support/long_work.h"

namespace ethwire::binding {

// Work on the thread pool whose result is a large Uint8Array.
class BytesJob {
 public:
  virtual ~BytesJob() = default;

  // On the pool. Returns the size of the result.
  virtual size_t plan() = 0;
  // On the pool. Writes every byte of the result.
  virtual void fill(uint8_t* out) = 0;
  // On the JavaScript thread, just before the promise settles. What it throws rejects it.
  virtual void finish(Napi::Env env) = 0;
};

// Takes two trips to the pool, with the array allocated between them. V8 frees its own arrays in
// the background, whereas memory that we handed it would be freed on the event loop.
class PoolBytes : public PoolTask {
 public:
  static Napi::Value run(Napi::Env env, std::unique_ptr<BytesJob> job) {
    return start(std::unique_ptr<PoolTask>(new PoolBytes(env, std::move(job))));
  }

 private:
  PoolBytes(Napi::Env env, std::unique_ptr<BytesJob> job) : PoolTask(env), job_(std::move(job)) {}

  void Execute() override {
    // Waking this thread may have taken the event loop's core.
    std::this_thread::yield();
    if (array_.IsEmpty()) {
      size_ = job_->plan();
    } else {
      map_pages(out_, size_);
      job_->fill(out_);
    }
  }

  Napi::Value result() override {
    if (!array_.IsEmpty()) {
      job_->finish(Env());
      return array_.Value();
    }
    // No script can reach the array yet, so none can detach it while it is being filled.
    const NewBytes bytes(Env(), size_);
    std::unique_ptr<PoolBytes> second(new PoolBytes(Env(), std::move(job_)));
    second->array_ = Napi::Persistent(bytes.value.As<Napi::Object>());
    second->out_ = bytes.data;
    return start(std::move(second));
  }

  std::unique_ptr<BytesJob> job_;
  size_t size_ = 0;
  Napi::ObjectReference array_;
  uint8_t* out_ = nullptr;
};

}  // namespace ethwire::binding
