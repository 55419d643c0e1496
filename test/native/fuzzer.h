// What the fuzz targets share. Each *_fuzzer.cc defines `seeds` and `check`.
#pragma once

#include <algorithm>
#include <initializer_list>
#include <vector>

#include "cpu/cpu.h"
#include "support/bytes.h"

#define EXPECT(condition) ((condition) ? void() : ::ethwire::fuzz::fail(#condition, __LINE__))

namespace ethwire::fuzz {

// Kernels get vectors of the exact size, so that ASan sees a step of one byte beyond them.
using Bytes = std::vector<uint8_t>;

[[noreturn]] void fail(const char* condition, int line);

inline ByteView view(const Bytes& bytes) { return {bytes.data(), bytes.size()}; }

Bytes slice(const Bytes& bytes, size_t start, size_t end = SIZE_MAX);
void append(Bytes* to, const Bytes& more);
Bytes join(std::initializer_list<Bytes> parts);
Bytes little_endian(size_t value, size_t width);
// `pattern` again and again, or zeros if it is empty.
Bytes repeated(const Bytes& pattern, size_t size);
// Literals, runs and repeats, the same for the same size.
Bytes sample(size_t size);

// Reads a fuzzer's input from the front. Beyond its end, numbers and fixed fields are zero.
class Input {
 public:
  explicit Input(ByteView bytes) : bytes_(bytes.data, bytes.data + bytes.size) {}

  const Bytes& whole() const { return bytes_; }
  bool empty() const { return at_ == bytes_.size(); }

  Bytes at_most(size_t size);
  Bytes exactly(size_t size);
  size_t number(size_t width);
  // What `sized` wrote.
  Bytes piece() { return at_most(number(2)); }
  Bytes rest() { return at_most(bytes_.size()); }

 private:
  Bytes bytes_;
  size_t at_ = 0;
};

inline Bytes sized(const Bytes& piece) { return join({little_endian(piece.size(), 2), piece}); }

template <typename Work>
void at_each_level(const Work& work) {
  for (const cpu::Level level : {cpu::Level::kBaseline, cpu::Level::kAvx2, cpu::Level::kAvx512}) {
    if (cpu::use_level(level)) work();
  }
}

std::vector<Bytes> seeds();
void check(Input& input);

}  // namespace ethwire::fuzz
