// Input: a size limit (3 bytes), then pieces of a stream, each after a byte that says how to wrap
// it. Chunks get a right checksum here, which the fuzzer could not find.
#include "plain_snappy.h"
#include "snappy/framing.h"

namespace ethwire::fuzz {
namespace {

enum Wrapping : uint8_t { kRaw, kBlock, kPlain, kWritten, kWrappings, kStretched = 0xff };

constexpr size_t kMaxData = 65536;
constexpr size_t kMaxStream = 300000;

Bytes checksum(const Bytes& data) {
  uint32_t crc = UINT32_MAX;
  for (const uint8_t byte : data) {
    crc ^= byte;
    for (int bit = 0; bit < 8; ++bit) crc = crc / 2 ^ crc % 2 * 0x82f63b78;
  }
  return little_endian((~crc >> 15 | ~crc << 17) + 0xa282ead8, 4);
}

Bytes chunk(uint8_t type, const Bytes& body) {
  return join({{type}, little_endian(body.size(), 3), body});
}

Bytes written(const Bytes& data) {
  ByteBuffer out;
  snappy::write_chunks(view(data), true, &out);
  return {out.data(), out.data() + out.size()};
}

struct Run {
  Bytes data;
  size_t consumed = 0;
  bool faulty = false;

  bool operator==(const Run& other) const {
    return data == other.data && consumed == other.consumed && faulty == other.faulty;
  }
};

bool is_possible(size_t type, size_t length) {
  if (type >= 0x80) return type != 0xff || length == 6;
  return type < 2 && length >= 4 && length - 4 <= (type == 0 ? 76490 : kMaxData);
}

Run read_plainly(const Bytes& stream, size_t limit) {
  Run run;
  for (bool has_data = false; !(has_data && run.data.size() == limit);) {
    if (stream.size() - run.consumed < 4) break;
    const size_t type = stream[run.consumed];
    const size_t length = load<uint32_t>(&stream[run.consumed]) >> 8;
    const Bytes body = slice(stream, run.consumed + 4, run.consumed + 4 + length);
    run.faulty = !is_possible(type, length);
    if (run.faulty || body.size() < length) break;
    if (type < 2) {
      const Bytes stored = slice(body, 4);
      const Decoded got =
          type == 0 ? PlainSnappy::uncompress(stored, kMaxData) : Decoded{"", stored};
      run.faulty = !got.code.empty() || got.data.size() > limit - run.data.size() ||
                   checksum(got.data) != slice(body, 0, 4);
      if (!run.faulty) append(&run.data, got.data);
      has_data = true;
    }
    if (type == 0xff) run.faulty = body != Bytes{'s', 'N', 'a', 'P', 'p', 'Y'};
    if (run.faulty) break;
    run.consumed += 4 + length;
  }
  return run;
}

Run read(const Bytes& stream, size_t limit) {
  snappy::ChunkRun run(view(stream), limit);
  EXPECT(run.size() <= limit);
  Bytes out(run.size(), 0xa5);
  run.read(out.data());
  EXPECT(slice(out, run.size()) == Bytes(out.size() - run.size()));
  return {slice(out, 0, run.size()), run.consumed(), run.fault() != nullptr};
}

Bytes round_trip(const Bytes& data) {
  Bytes stream = written(data);
  EXPECT((read_plainly(stream, SIZE_MAX) == Run{data, stream.size(), false}));
  at_each_level([&] { EXPECT(written(data) == stream); });
  return stream;
}

Bytes wrapped(size_t wrapping, const Bytes& piece) {
  if (wrapping == kStretched) return round_trip(repeated(piece, kMaxData - 9 + piece.size()));
  switch (wrapping % kWrappings) {
    case kBlock:
      return chunk(0, join({checksum(PlainSnappy::uncompress(piece, SIZE_MAX).data), piece}));
    case kPlain:
      return chunk(1, join({checksum(piece), piece}));
    case kWritten:
      return round_trip(piece);
    default:
      return piece;
  }
}

}  // namespace

std::vector<Bytes> seeds() {
  const Bytes limit = little_endian(200000, 3);
  std::vector<Bytes> all = {join({limit, {kStretched}, sized(sample(10))})};
  for (const size_t size : {0, 20, 300}) {
    const Bytes data = sample(size);
    all.push_back(join({limit, {kRaw}, sized(join({written(data), chunk(0xfe, data)}))}));
    all.push_back(join({limit, {kBlock}, sized(compressed(data)), {kPlain}, sized(data)}));
    all.push_back(join({little_endian(size, 3), {kWritten}, sized(data), {kPlain}, sized(data)}));
  }
  return all;
}

void check(Input& input) {
  const size_t limit = input.number(3);
  Bytes stream;
  while (!input.empty() && stream.size() < kMaxStream) {
    const size_t wrapping = input.number(1);
    stream = join({stream, wrapped(wrapping, input.piece())});
  }
  const Run expected = read_plainly(stream, limit);
  at_each_level([&] { EXPECT(read(stream, limit) == expected); });
}

}  // namespace ethwire::fuzz
