// Input: how many foreign packets come first (1 byte), then packets, each after a byte of flags.
// The hash and the signature can be made right here, which the fuzzer could not do.
#include "discovery/v4_packet.h"
#include "libsecp256k1.h"

namespace ethwire::fuzz {
namespace {

using discovery::Verdict;

enum Flag : uint8_t { kWanted = 1, kAddHash = 2, kAddSignature = 4, kAllFlags = 7 };

constexpr size_t kMaxPackets = 20;

Bytes hash_of(const Bytes& data) {
  Bytes hash(keccak::kDigestSize);
  keccak::hash(view(data), hash.data());
  return hash;
}

Bytes with_envelope(size_t flags, Bytes packet) {
  if ((flags & kAddSignature) != 0) {
    packet = join({judge::sign(hash_of(packet), hash_of(slice(packet, 0, 1))), packet});
  }
  return (flags & kAddHash) != 0 ? join({hash_of(packet), packet}) : packet;
}

Bytes opened_as(Verdict verdict, const Bytes& signer = Bytes(discovery::kOpenedSize - 1)) {
  return join({{static_cast<uint8_t>(verdict)}, signer});
}

Bytes open_plainly(const Bytes& packet, bool wanted) {
  if (packet.size() < 98 || slice(packet, 0, 32) != hash_of(slice(packet, 32))) {
    return opened_as(Verdict::kForeign);
  }
  if (!wanted) return opened_as(Verdict::kIntact);
  const Bytes key = judge::recover(hash_of(slice(packet, 97)), slice(packet, 32, 97));
  if (key.empty()) return opened_as(Verdict::kForged);
  return opened_as(Verdict::kSigned, join({key, hash_of(key)}));
}

}  // namespace

std::vector<Bytes> seeds() {
  std::vector<Bytes> all;
  Bytes burst = {60};
  for (const size_t size : {0, 1, 39, 136, 1183}) {
    const Bytes body = sample(size);
    all.push_back(join({{0, kAllFlags}, sized(body)}));
    all.push_back(join({{0, kWanted | kAddHash}, sized(with_envelope(kAddSignature, body))}));
    append(&burst, join({{kWanted}, sized(with_envelope(kAllFlags, body)), {6}, sized(body)}));
  }
  all.push_back(burst);
  return all;
}

void check(Input& input) {
  std::vector<Bytes> packets(input.number(1) % 70);
  Bytes wanted(packets.size(), 1);
  for (size_t i = 0; i < kMaxPackets && !input.empty(); ++i) {
    const size_t flags = input.number(1);
    packets.push_back(with_envelope(flags, input.piece()));
    wanted.push_back(flags & kWanted);
  }
  std::vector<ByteView> views;
  Bytes expected;
  for (size_t i = 0; i < packets.size(); ++i) {
    views.push_back(view(packets[i]));
    append(&expected, open_plainly(packets[i], wanted[i] != 0));
  }
  at_each_level([&] {
    Bytes opened(expected.size(), 0xa5);
    discovery::open_v4_packets(views.data(), wanted.data(), views.size(), opened.data());
    EXPECT(opened == expected);
  });
}

}  // namespace ethwire::fuzz
