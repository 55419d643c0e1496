#include "fuzzer.h"

#include <cstdio>
#include <cstdlib>
#include <random>
#include <string>

namespace ethwire::fuzz {

void fail(const char* condition, int line) {
  std::fprintf(stderr, "Line %d, at level %s, expected %s\n", line, cpu::level_name(), condition);
  std::abort();
}

Bytes slice(const Bytes& bytes, size_t start, size_t end) {
  return {bytes.data() + std::min(start, bytes.size()), bytes.data() + std::min(end, bytes.size())};
}

void append(Bytes* to, const Bytes& more) { to->insert(to->end(), more.begin(), more.end()); }

Bytes join(std::initializer_list<Bytes> parts) {
  Bytes joined;
  for (const Bytes& part : parts) append(&joined, part);
  return slice(joined, 0);
}

Bytes little_endian(size_t value, size_t width) {
  Bytes bytes(width);
  std::memcpy(bytes.data(), &value, width);
  return bytes;
}

Bytes repeated(const Bytes& pattern, size_t size) {
  Bytes bytes(size);
  for (size_t at = 0; at < size && !pattern.empty(); at += pattern.size()) {
    std::memcpy(&bytes[at], pattern.data(), std::min(pattern.size(), size - at));
  }
  return bytes;
}

Bytes sample(size_t size) {
  std::minstd_rand random(size + 1);
  Bytes bytes(size);
  for (uint8_t& byte : bytes) byte = static_cast<uint8_t>(random());
  for (size_t at = 1 + random() % 40; at < size; at += random() % 80) {
    const size_t distance = 1 + random() % (random() % 2 == 0 ? at : std::min<size_t>(at, 9));
    for (size_t end = std::min(size, at + random() % 90); at < end; ++at) {
      bytes[at] = bytes[at - distance];
    }
  }
  return bytes;
}

Bytes Input::at_most(size_t size) {
  Bytes taken = slice(bytes_, at_, at_ + size);
  at_ += taken.size();
  return taken;
}

Bytes Input::exactly(size_t size) {
  const Bytes taken = at_most(size);
  return join({taken, Bytes(size - taken.size())});
}

size_t Input::number(size_t width) {
  size_t value = 0;
  copy_bytes(reinterpret_cast<uint8_t*>(&value), exactly(width).data(), width);
  return value;
}

}  // namespace ethwire::fuzz

// Runs before libFuzzer reads its corpus, and adds the seeds to the folder that FUZZ_SEEDS names.
extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  const char* folder = std::getenv("FUZZ_SEEDS");
  if (folder == nullptr) return 0;
  int count = 0;
  for (const ethwire::fuzz::Bytes& seed : ethwire::fuzz::seeds()) {
    const std::string path = std::string(folder) + "/seed-" + std::to_string(++count);
    std::FILE* file = std::fopen(path.c_str(), "wb");
    EXPECT(file != nullptr && std::fwrite(seed.data(), 1, seed.size(), file) == seed.size());
    EXPECT(std::fclose(file) == 0);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  ethwire::fuzz::Input input({data, size});
  ethwire::fuzz::check(input);
  return 0;
}
