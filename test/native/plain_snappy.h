// The snappy block format read a byte at a time, as the judge of the fast code.
#pragma once

#include <string>

#include "fuzzer.h"
#include "snappy/block.h"

namespace ethwire::fuzz {

struct Decoded {
  std::string code;  // empty if there is data
  Bytes data;

  bool operator==(const Decoded& other) const { return code == other.code && data == other.data; }
};

inline std::string code_of(const Fault* fault) { return fault == nullptr ? "" : fault->code; }

inline Bytes compressed(const Bytes& data) {
  Bytes room(snappy::max_compressed_size(data.size()));
  return slice(room, 0, snappy::compress(view(data), room.data()));
}

class PlainSnappy {
 public:
  static Decoded uncompress(const Bytes& block, size_t limit) {
    PlainSnappy reader(block);
    const uint64_t size = reader.varint();
    if (reader.good_ && size > limit) return {snappy::kTooLarge.code, {}};
    while (reader.good_ && reader.at_ < block.size()) reader.element();
    if (!reader.good_ || reader.out_.size() != size) return {snappy::kCorrupt.code, {}};
    return {"", reader.out_};
  }

 private:
  explicit PlainSnappy(const Bytes& block) : block_(block) {}

  uint64_t number(size_t width) {
    good_ = good_ && width <= block_.size() - at_;
    uint64_t value = 0;
    for (size_t i = 0; good_ && i < width; ++i) value |= uint64_t{block_[at_++]} << (8 * i);
    return value;
  }

  uint64_t varint() {
    uint64_t value = 0;
    uint64_t byte = 0x80;
    for (int shift = 0; shift < 35 && byte >= 0x80; shift += 7) {
      byte = number(1);
      value += byte % 0x80 << shift;
    }
    good_ = good_ && byte < 0x80 && value <= UINT32_MAX;
    return value;
  }

  void element() {
    const uint64_t tag = number(1);
    const uint64_t upper = tag / 4;
    if (tag % 4 == 0) return literal(1 + (upper < 60 ? upper : number(upper - 59)));
    if (tag % 4 == 1) return copy(upper / 8 * 256 + number(1), 4 + upper % 8);
    copy(number(tag % 4 == 2 ? 2 : 4), 1 + upper);
  }

  void literal(uint64_t length) {
    good_ = good_ && length <= block_.size() - at_;
    if (good_) append(&out_, slice(block_, at_, at_ + length));
    at_ += length;
  }

  void copy(uint64_t distance, uint64_t length) {
    good_ = good_ && distance != 0 && distance <= out_.size();
    for (; good_ && length != 0; --length) out_.push_back(out_[out_.size() - distance]);
  }

  const Bytes& block_;
  size_t at_ = 0;
  bool good_ = true;
  Bytes out_;
};

}  // namespace ethwire::fuzz
