// Input: a size limit (3 bytes), a stretch (1), and bytes that are both read as a block and
// compressed.
#include "plain_snappy.h"

namespace ethwire::fuzz {
namespace {

constexpr size_t kStretch = 0xff;

Decoded uncompressed(const Bytes& input, size_t limit) {
  snappy::Block block;
  if (const Fault* fault = snappy::parse_block(view(input), limit, &block)) {
    return {fault->code, {}};
  }
  EXPECT(block.size <= limit && block.size <= 22 * input.size());
  Bytes out(block.size);
  const Fault* fault = snappy::uncompress(block, out.data());
  return {code_of(fault), fault == nullptr ? out : Bytes()};
}

}  // namespace

std::vector<Bytes> seeds() {
  std::vector<Bytes> all = {join({little_endian(70000, 3), {kStretch}, sample(900)})};
  for (const size_t size : {0, 1, 33, 70, 300, 1000, 3000}) {
    all.push_back(join({little_endian(5000, 4), sample(size)}));
    all.push_back(join({little_endian(5000, 4), compressed(sample(size))}));
  }
  return all;
}

void check(Input& input) {
  const size_t limit = input.number(3);
  const bool stretch = input.number(1) == kStretch;
  const Bytes bytes = input.rest();
  const Decoded expected = PlainSnappy::uncompress(bytes, limit);

  // Twice, so far apart that the compressor's positions of 16 bits wrap.
  const Bytes data = stretch ? join({bytes, Bytes(limit % 140000), bytes}) : bytes;
  const Bytes block = compressed(data);
  const Decoded restored = {"", data};
  EXPECT(PlainSnappy::uncompress(block, data.size()) == restored);

  at_each_level([&] {
    EXPECT(uncompressed(bytes, limit) == expected);
    EXPECT(compressed(data) == block);
    EXPECT(uncompressed(block, data.size()) == restored);
  });
}

}  // namespace ethwire::fuzz
