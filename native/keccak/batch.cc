#include <algorithm>

#include "keccak/keccak.h"

namespace ethwire::keccak {
namespace {

// One input on its way through one stream of the vector permutation.
struct Job {
  const uint8_t* next = nullptr;
  size_t whole_blocks = 0;  // still to absorb before `last_block`
  uint8_t* out = nullptr;   // null while the stream is idle
  uint8_t last_block[kRate] = {};

  void start(ByteView input, uint8_t* digest) {
    next = input.data;
    whole_blocks = input.size / kRate;
    out = digest;
    const size_t rest = input.size % kRate;
    std::memset(last_block, 0, kRate);
    if (rest != 0) std::memcpy(last_block, input.data + whole_blocks * kRate, rest);
    last_block[rest] = 0x01;
    last_block[kRate - 1] |= 0x80;
  }
};

// Keeps every stream busy: one that finishes takes the next input while the others go on.
class StreamPool {
 public:
  explicit StreamPool(const Permutation& kernel) : kernel_(kernel), width_(kernel.streams) {}

  void hash_all(const ByteView* inputs, size_t count, uint8_t* out) {
    size_t started = 0;
    do {
      for (size_t stream = 0; stream < width_ && started < count; ++stream) {
        if (jobs_[stream].out != nullptr) continue;
        jobs_[stream].start(inputs[started], out + started * kDigestSize);
        for (size_t word = 0; word < kStateWords; ++word) states_[word * width_ + stream] = 0;
        ++started;
        ++busy_;
      }
      if (busy_ == 1) {
        finish_alone();
      } else {
        step();
      }
    } while (busy_ != 0 || started < count);
  }

 private:
  void step() {
    size_t blocks = SIZE_MAX;
    const uint8_t* sources[kMaxStreams] = {};
    const uint8_t* filler = nullptr;
    for (size_t stream = 0; stream < width_; ++stream) {
      const Job& job = jobs_[stream];
      if (job.out == nullptr) continue;
      blocks = std::min(blocks, std::max(job.whole_blocks, size_t{1}));
      filler = sources[stream] = job.whole_blocks != 0 ? job.next : job.last_block;
    }
    std::replace(sources, sources + width_, static_cast<const uint8_t*>(nullptr), filler);
    kernel_.absorb_streams(states_, sources, blocks);

    for (size_t stream = 0; stream < width_; ++stream) {
      Job& job = jobs_[stream];
      if (job.out == nullptr) continue;
      if (job.whole_blocks != 0) {
        job.whole_blocks -= blocks;
        job.next += blocks * kRate;
        continue;
      }
      for (size_t word = 0; word < kDigestSize / 8; ++word) {
        store(job.out + 8 * word, states_[word * width_ + stream]);
      }
      retire(job);
    }
  }

  // A lone stream is faster on the one-stream permutation.
  void finish_alone() {
    size_t stream = 0;
    while (jobs_[stream].out == nullptr) ++stream;
    Job& job = jobs_[stream];
    uint64_t state[kStateWords];
    for (size_t word = 0; word < kStateWords; ++word) state[word] = states_[word * width_ + stream];
    kernel_.absorb(state, job.next, job.whole_blocks);
    kernel_.absorb(state, job.last_block, 1);
    std::memcpy(job.out, state, kDigestSize);
    retire(job);
  }

  void retire(Job& job) {
    job.out = nullptr;
    --busy_;
  }

  alignas(64) uint64_t states_[kStateWords * kMaxStreams] = {};
  Job jobs_[kMaxStreams];
  const Permutation& kernel_;
  size_t width_;
  size_t busy_ = 0;
};

}  // namespace

void hash_batch(const ByteView* inputs, size_t count, uint8_t* out) {
  const Permutation& kernel = permutation();
  if (kernel.streams > 1 && count > 1) {
    StreamPool(kernel).hash_all(inputs, count, out);
    return;
  }
  for (size_t i = 0; i < count; ++i) hash(inputs[i], out + i * kDigestSize);
}

}  // namespace ethwire::keccak
