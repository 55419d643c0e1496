// Input: the fields of `Plan`, frames, and raw bytes. The frames are sealed here as the
// specification says, so whatever they hold gets past the MAC. The raw bytes follow them on the
// wire, and also go through ECIES.
#include "plain_snappy.h"
#include "rlpx/ecies.h"
#include "rlpx/frame_reader.h"
#include "rlpx/frame_writer.h"

namespace ethwire::fuzz {
namespace {

using Message = std::pair<size_t, Bytes>;

enum FrameKind : uint8_t { kAsItIs, kPacked, kFrameKinds, kStretched = 0xff };

constexpr size_t kMaxFrames = 16;
constexpr size_t kMaxStretch = 1200000;
constexpr const char* kBadMac = "ERR_RLPX_MAC";

struct Plan {
  explicit Plan(Input& input)
      : compression(input.number(1) % 2 != 0),
        limits{1 + input.number(1), input.number(3), input.number(2)},
        cuts(input.exactly(4)),
        damage_at(input.number(2)),
        filler(static_cast<uint8_t>(input.number(1))) {}

  bool compression;
  rlpx::ReadLimits limits;
  Bytes cuts;  // the square roots of the chunks' sizes, in turn
  size_t damage_at;
  uint8_t filler;  // of headers and padding
};

struct Outcome {
  std::vector<Message> messages;
  std::string code;
};

class PlainSealer {
 public:
  explicit PlainSealer(const rlpx::Secrets& secrets)
      : cipher_(EVP_aes_256_ctr(), secrets.aes, Bytes(16).data()),
        mac_cipher_(EVP_aes_256_ecb(), secrets.mac, nullptr) {
    mac_.absorb(secrets.mac_seed);
  }

  Bytes seal(Bytes header, Bytes body) {
    cipher_.apply(header.data(), header.size(), header.data());
    if (!body.empty()) cipher_.apply(body.data(), body.size(), body.data());
    const Bytes header_tag = tag(header);
    mac_.absorb(view(body));
    return join({header, header_tag, body, tag(digest())});
  }

 private:
  Bytes digest() const {
    Bytes hash(keccak::kDigestSize);
    mac_.digest(hash.data());
    return slice(hash, 0, 16);
  }

  Bytes tag(const Bytes& block) {
    Bytes seed = digest();
    mac_cipher_.apply(seed.data(), seed.size(), seed.data());
    for (size_t i = 0; i < seed.size(); ++i) seed[i] ^= block[i];
    mac_.absorb(view(seed));
    return digest();
  }

  Aes cipher_;
  Aes mac_cipher_;
  keccak::Sponge mac_;
};

Bytes rlp_of(size_t id) {
  Bytes digits;
  for (size_t rest = id; rest != 0; rest /= 256) digits.insert(digits.begin(), rest % 256);
  if (id != 0 && id < 0x80) return digits;
  return join({little_endian(0x80 + digits.size(), 1), digits});
}

Bytes next_frame(Input& input, bool compression) {
  const size_t kind = input.number(1);
  if (kind % kFrameKinds == kAsItIs) return input.piece();
  const auto id = static_cast<uint32_t>(input.number(4));
  Bytes payload = input.piece();
  if (kind == kStretched) payload = repeated(payload, id % kMaxStretch);
  ByteBuffer plain;
  EXPECT(rlpx::pack_frame(id, view(payload), compression, &plain) == nullptr);
  const uint8_t* start = plain.data() + rlpx::kPrefixSize;
  Bytes frame(start, start + rlpx::frame_size(plain.data()));
  EXPECT(frame == join({rlp_of(id), compression ? compressed(payload) : payload}));
  return frame;
}

// Adds the frame's message to `messages`, or returns the code of its fault.
std::string read_plainly(const Bytes& frame, const Plan& plan, std::vector<Message>* messages) {
  size_t id = frame.empty() ? 0 : frame[0];
  if (id >= 0x80) {
    const Bytes digits = slice(frame, 1, 1 + std::min<size_t>(id - 0x80, 4));
    id = 0;
    for (const uint8_t digit : digits) id = id * 256 + digit;
  }
  const Bytes prefix = rlp_of(id);
  if (slice(frame, 0, prefix.size()) != prefix) return "ERR_RLPX_MESSAGE_ID";
  Decoded payload = {"", slice(frame, prefix.size())};
  const size_t limit = plan.limits.max_payload;
  if (plan.compression && id != 1) payload = PlainSnappy::uncompress(payload.data, limit);
  if (payload.code == snappy::kTooLarge.code || payload.data.size() > limit) {
    return rlpx::kMessageTooLarge.code;
  }
  if (payload.code.empty()) messages->emplace_back(id, payload.data);
  return payload.code;
}

Outcome expected_of(const std::vector<Bytes>& frames, size_t raw_size, const Plan& plan) {
  const size_t limit = plan.limits.max_payload;
  const size_t most = 5 + (plan.compression ? snappy::max_compressed_size(limit) : limit);
  Outcome outcome;
  size_t end = 0;
  for (const Bytes& frame : frames) {
    const auto is_damaged = [&](size_t size) {
      end += size;
      return plan.damage_at != 0 && plan.damage_at <= end;
    };
    if (is_damaged(32)) return {outcome.messages, kBadMac};
    if (frame.size() > most) return {outcome.messages, rlpx::kMessageTooLarge.code};
    if (is_damaged(rlpx::padded(frame.size()) + 16)) return {outcome.messages, kBadMac};
    outcome.code = read_plainly(frame, plan, &outcome.messages);
    if (!outcome.code.empty()) return outcome;
  }
  return {outcome.messages, raw_size >= 32 ? kBadMac : ""};
}

// One call of the binding's `decode` or `decodeAsync`.
rlpx::Next decode(rlpx::FrameReader& reader, const Bytes& chunk, bool compression,
                  const rlpx::ReadLimits& limits, std::vector<Message>* messages) {
  rlpx::MessageBatch batch;
  const rlpx::Next next = reader.read(view(chunk), compression, limits, &batch);
  EXPECT(batch.count() <= limits.max_messages);
  Bytes out(batch.output_size());
  if (const Fault* fault = batch.write(next, out.data())) reader.fail(fault);
  const auto word = [&](size_t i) { return load<uint32_t>(&out[4 * i]); };
  for (size_t i = 0; i < word(0); ++i) {
    messages->emplace_back(word(2 + 3 * i), slice(out, word(3 + 3 * i), word(4 + 3 * i)));
  }
  return static_cast<rlpx::Next>(word(1));
}

Outcome read(const rlpx::Secrets& secrets, const Bytes& wire, const Plan& plan) {
  const rlpx::ReadLimits on_pool = {1, plan.limits.max_payload, rlpx::kMaxSize};
  rlpx::FrameReader reader(secrets);
  Outcome outcome;
  for (size_t at = 0, turn = 0; at < wire.size() && reader.fault() == nullptr; ++turn) {
    const size_t root = plan.cuts[turn % plan.cuts.size()];
    const Bytes chunk = slice(wire, at, at + 1 + root * root + wire.size() / 1024);
    at += chunk.size();
    rlpx::Next next = decode(reader, chunk, plan.compression, plan.limits, &outcome.messages);
    while (next != rlpx::Next::kWait && reader.fault() == nullptr) {
      const rlpx::ReadLimits& limits = next == rlpx::Next::kLarge ? on_pool : plan.limits;
      next = decode(reader, {}, plan.compression, limits, &outcome.messages);
    }
  }
  outcome.code = code_of(reader.fault());
  return outcome;
}

void check_ecies(const Bytes& raw, const Plan& plan) {
  const Bytes secret = repeated(raw, ecies::kSecretSize);
  const Bytes auth_data = slice(plan.cuts, plan.filler % 5);
  Bytes sealed(raw.size() + ecies::kOverhead);
  ecies::seal(secret.data(), secret.data(), view(raw), view(auth_data), sealed.data());
  Bytes opened(raw.size());
  EXPECT(ecies::open(secret.data(), view(sealed), view(auth_data), opened.data()) && opened == raw);

  sealed[plan.damage_at % sealed.size()] ^= 1 << plan.filler % 8;
  for (const Bytes& forged : {sealed, raw}) {
    if (forged.size() < ecies::kOverhead) continue;
    Bytes out(forged.size() - ecies::kOverhead);
    EXPECT(!ecies::open(secret.data(), view(forged), view(auth_data), out.data()));
    EXPECT(out == Bytes(out.size()));
  }
}

}  // namespace

std::vector<Bytes> seeds() {
  std::vector<Bytes> all;
  for (const uint8_t compression : {0, 1}) {
    const Bytes plan = {compression, 2, 0, 0, 0x20, 200, 0, 0, 3, 9, 200, 0, 0, 0};
    for (const size_t size : {0, 15, 400}) {
      const Bytes as_it_is = join({{kAsItIs}, sized(join({{16}, compressed(sample(size))}))});
      const Bytes packed = join({{kPacked}, little_endian(size, 4), sized(sample(size))});
      all.push_back(join({plan, {4}, as_it_is, packed, packed, as_it_is, sample(size)}));
    }
    for (const size_t id : {0, 1, 0x80, 0x100, 0x1000000}) {
      all.push_back(join({plan, {1, kAsItIs}, sized(join({rlp_of(id), {0}}))}));
    }
    all.push_back(join({plan, {2, kStretched}, little_endian(1100000, 4), sized(sample(9))}));
  }
  return all;
}

void check(Input& input) {
  const Plan plan(input);
  std::vector<Bytes> frames;
  for (size_t count = input.number(1) % kMaxFrames, size = 0; count != 0; --count) {
    size += frames.emplace_back(next_frame(input, plan.compression)).size();
    if (size > kMaxStretch) break;
  }
  const Bytes raw = input.rest();

  // With the whole input in the MAC's seed, the raw bytes cannot hold a right tag.
  const Bytes keys = sample(2 * rlpx::kSecretSize);
  const rlpx::Secrets secrets = {keys.data(), &keys[rlpx::kSecretSize], view(input.whole())};
  PlainSealer sealer(secrets);
  Bytes plain;
  Bytes sealed;
  for (const Bytes& frame : frames) {
    const Bytes size = little_endian(frame.size(), 3);
    const Bytes header = join({{size[2], size[1], size[0]}, Bytes(13, plan.filler)});
    const Bytes body = join({frame, Bytes(rlpx::padded(frame.size()) - frame.size(), plan.filler)});
    append(&plain, join({header, Bytes(16), body, Bytes(16)}));
    append(&sealed, sealer.seal(header, body));
  }
  Bytes wire = join({sealed, raw});
  if (plan.damage_at != 0 && plan.damage_at <= wire.size()) {
    wire[plan.damage_at - 1] ^= 1 << plan.filler % 8;
  }

  const Outcome expected = expected_of(frames, raw.size(), plan);
  at_each_level([&] {
    Bytes written(plain.size());
    rlpx::FrameWriter(secrets).seal(view(plain), written.data());
    EXPECT(written == sealed);
    const Outcome outcome = read(secrets, wire, plan);
    EXPECT(outcome.messages == expected.messages);
    EXPECT(outcome.code == expected.code);
  });
  check_ecies(raw, plan);
}

}  // namespace ethwire::fuzz
