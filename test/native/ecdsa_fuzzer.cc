// Input: the size of a batch (1 byte), then up to nine entries, which fill it in turn. An entry is
// a shape (1), a hash (32), a signature (65) and a compressed key (33).
#include "libsecp256k1.h"
#include "secp256k1/ecdsa.h"

namespace ethwire::fuzz {
namespace {

// How an entry is changed, to reach what random numbers do not.
enum Shape : uint8_t {
  kAsItIs,
  kOwnKey,      // the key is the one that the signature recovers to
  kSum,         // the hash, r and s are read as a, k and b, and the key becomes a G + b (k G)
  kDifference,  // the same with -a
  kShapes,
};

constexpr size_t kMaxEntries = 9;
constexpr size_t kMaxSmallBatch = 20;
constexpr size_t kLargeBatches = 250;  // from this first byte, a batch is about one full list

struct Entry {
  Bytes hash, signature, key;
  Bytes recovered, verified;  // by the judge
};

Bytes compressed_key(const Bytes& key) {
  return join({little_endian(2 + key[63] % 2, 1), slice(key, 0, 32)});
}

// With small numbers, the two multiples meet on their way, or cancel out.
void choose_multiples(Entry* entry, bool is_sum) {
  const Bytes point = judge::public_key(slice(entry->signature, 0, 32));
  if (point.empty()) return;
  const auto times_r = [&](Bytes factor) {
    const int status =
        secp256k1_ec_privkey_tweak_mul(judge::context(), factor.data(), point.data());
    return status == 1 ? factor : Bytes(32);
  };
  entry->hash = times_r(entry->hash);
  if (is_sum) EXPECT(secp256k1_ec_privkey_negate(judge::context(), entry->hash.data()) == 1);
  const Bytes s = times_r(slice(entry->signature, 32, 64));
  entry->signature = join({slice(point, 0, 32), s, little_endian(point[63] % 2, 1)});
}

Bytes big_endian(std::initializer_list<uint64_t> words) {
  Bytes bytes;
  for (const uint64_t word : words) append(&bytes, little_endian(__builtin_bswap64(word), 8));
  return bytes;
}

Entry next_entry(Input& input) {
  const size_t shape = input.number(1) % kShapes;
  Entry entry = {input.exactly(32), input.exactly(65), input.exactly(33), {}, {}};
  if (shape >= kSum) choose_multiples(&entry, shape == kSum);
  entry.recovered = judge::recover(entry.hash, entry.signature);
  if (shape != kAsItIs && !entry.recovered.empty()) entry.key = compressed_key(entry.recovered);
  entry.verified = judge::verify(entry.hash, entry.signature, entry.key);
  return entry;
}

void check_key(const Bytes& encoded, const Bytes& expected) {
  Bytes key(ecdsa::kKeySize);
  EXPECT((ecdsa::parse_key(view(encoded), key.data()) ? key : Bytes()) == expected);
}

void check_alone(const Entry& entry) {
  const uint8_t* hash = entry.hash.data();
  Bytes key(ecdsa::kKeySize);
  EXPECT((ecdsa::recover(hash, entry.signature.data(), key.data()) ? key : Bytes()) ==
         entry.recovered);
  const Bytes signature = slice(entry.signature, 0, 64);
  EXPECT(ecdsa::verify(hash, signature.data(), view(entry.key)) == !entry.verified.empty());

  const Bytes parsed = judge::parse_key(entry.key);
  check_key(entry.key, parsed);
  for (const Bytes& point : {signature, parsed.empty() ? Bytes(64) : parsed}) {
    const Bytes expected = judge::parse_key(join({{4}, point}));
    check_key(point, expected);
    check_key(join({{hash[0]}, point}), hash[0] == 4 ? expected : Bytes());
  }
}

void check_batch(const std::vector<Entry>& entries, size_t count) {
  const auto gather = [&](const auto& part) {
    Bytes all;
    for (size_t i = 0; i < count; ++i) append(&all, part(entries[i % entries.size()]));
    return slice(all, 0);
  };
  Bytes keys(count * ecdsa::kKeySize, 0xa5);
  Bytes valid(count, 0xa5);
  const auto expect_results = [&](Bytes Entry::* key) {
    EXPECT(keys == gather([&](const Entry& e) { return repeated(e.*key, ecdsa::kKeySize); }));
    EXPECT(valid == gather([&](const Entry& e) { return Bytes(1, (e.*key).empty() ? 0 : 1); }));
  };
  const Bytes hashes = gather([](const Entry& e) { return e.hash; });
  const Bytes recoverable = gather([](const Entry& e) { return e.signature; });
  ecdsa::recover_batch(hashes.data(), recoverable.data(), count, keys.data(), valid.data());
  expect_results(&Entry::recovered);

  const Bytes signatures = gather([](const Entry& e) { return slice(e.signature, 0, 64); });
  const Bytes signers = gather([](const Entry& e) { return e.key; });
  ecdsa::verify_batch(hashes.data(), signatures.data(), signers.data(), count, keys.data(),
                      valid.data());
  expect_results(&Entry::verified);
}

}  // namespace

std::vector<Bytes> seeds() {
  const Bytes hash = slice(sample(40), 0, 32);
  const Bytes secret = slice(sample(41), 0, 32);
  const Bytes signed_entry =
      join({hash, judge::sign(hash, secret), compressed_key(judge::public_key(secret))});
  std::vector<Bytes> all = {join({{9, kAsItIs}, signed_entry}), join({{0xff, 0}, signed_entry})};
  for (uint8_t shape = 0; shape < kShapes; ++shape) {
    all.push_back(join({{2, shape}, signed_entry, {kAsItIs}, signed_entry}));
    for (uint8_t small = 1; small < 4; ++small) {
      const Bytes number = big_endian({0, 0, 0, small});
      all.push_back(join({{2, shape}, number, number, number, {small, 2}, number}));
    }
  }
  // With a = 1 + 8193 lambda and a + b = 2 lambda, the vector path's last addition is a doubling.
  const Bytes a =
      big_endian({0xc90d455846784585, 0x68a66d04d49db3de, 0x402532cf846a93a6, 0xd60b6569d61ec07});
  const Bytes b =
      big_endian({0xddba15413a401c3b, 0xe1a5cb003b8714d4, 0x9ee5efeb6be0d987, 0x7076d52e691bd01e});
  all.push_back(join({{2, kSum}, a, big_endian({0, 0, 0, 1}), b}));
  return all;
}

void check(Input& input) {
  const size_t size = input.number(1);
  const size_t count = size < kLargeBatches ? size % kMaxSmallBatch : size - kLargeBatches + 63;
  std::vector<Entry> entries;
  do {
    entries.push_back(next_entry(input));
  } while (!input.empty() && entries.size() < std::min(count, kMaxEntries));
  at_each_level([&] {
    check_alone(entries[0]);
    check_batch(entries, count);
  });
}

}  // namespace ethwire::fuzz
