#include "snappy/block.h"

#include "snappy/level.h"

namespace ethwire::snappy {

size_t compress(ByteView input, uint8_t* out) {
  uint8_t* next = out;
  size_t rest = input.size;
  for (; rest >= 0x80; rest >>= 7) *next++ = static_cast<uint8_t>(rest | 0x80);
  *next++ = static_cast<uint8_t>(rest);
  return static_cast<size_t>(level().compress(input, next) - out);
}

const Fault* parse_block(ByteView input, size_t limit, Block* block) {
  constexpr size_t kMaxPrefix = 5;
  uint64_t size = 0;
  for (size_t at = 0; at < input.size && at < kMaxPrefix; ++at) {
    size |= uint64_t{input.data[at] & 0x7fU} << (7 * at);
    if (input.data[at] >= 0x80) continue;
    if (size > UINT32_MAX) return &kCorrupt;
    if (size > limit) return &kTooLarge;
    const ByteView elements = {input.data + at + 1, input.size - at - 1};
    // The densest element is a three-byte copy of 64 bytes.
    if (size * 3 > uint64_t{elements.size} * 64) return &kCorrupt;
    *block = {elements, static_cast<size_t>(size)};
    return nullptr;
  }
  return &kCorrupt;
}

const Fault* uncompress(const Block& block, uint8_t* out) {
  return level().uncompress(block.elements, out, block.size) ? nullptr : &kCorrupt;
}

}  // namespace ethwire::snappy
