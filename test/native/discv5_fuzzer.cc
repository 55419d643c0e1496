// Input: packets in the clear, each after a byte that picks its keys and the place (2 bytes) of a
// bit to flip. One cipher takes them all, so what a packet leaves in its contexts would show.
#include <openssl/err.h>

#include "discovery/v5_packet.h"
#include "fuzzer.h"

namespace ethwire::fuzz {
namespace {

using discovery::V5Cipher;
using discovery::V5Verdict;

Bytes protocol_and_version() { return {'d', 'i', 's', 'c', 'v', '5', 0, 1}; }

size_t head_size_of(const Bytes& packet) { return 39 + packet[37] * 256 + packet[38]; }

struct Keys {
  Bytes masking;
  Bytes message;  // or empty

  const uint8_t* message_or_null() const { return message.empty() ? nullptr : message.data(); }
};

// Masks or unmasks from the IV to `end`, or to the end of the packet if that comes first.
Bytes masked(Bytes packet, size_t end, const Keys& keys) {
  Aes(EVP_aes_128_ctr(), keys.masking.data(), packet.data())
      .apply(&packet[16], std::min(end, packet.size()) - 16, &packet[16]);
  return packet;
}

// Encrypts the message and writes the tag. Apart from the tag, doing so twice undoes it.
Bytes encrypted(Bytes packet, const Keys& keys) {
  const auto head_size = static_cast<int>(head_size_of(packet));
  const int size = static_cast<int>(packet.size()) - 16 - head_size;
  uint8_t* message = &packet[head_size];
  const CipherContext owner(EVP_CIPHER_CTX_new());
  EVP_CIPHER_CTX* gcm = owner.get();
  int written = 0;
  EXPECT(EVP_EncryptInit(gcm, EVP_aes_128_gcm(), keys.message.data(), &packet[25]) == 1);
  EXPECT(EVP_EncryptUpdate(gcm, nullptr, &written, packet.data(), head_size) == 1);
  EXPECT(EVP_EncryptUpdate(gcm, message, &written, message, size) == 1);
  EXPECT(EVP_EncryptFinal(gcm, message, &written) == 1);
  EXPECT(EVP_CIPHER_CTX_ctrl(gcm, EVP_CTRL_GCM_GET_TAG, 16, message + size) == 1);
  return packet;
}

V5Verdict open_plainly(Bytes* packet, const Keys& keys) {
  const size_t size = packet->size();
  if (size < 63 || size > 1280) return V5Verdict::kForeign;
  const Bytes start = masked(*packet, 39, keys);
  if (slice(start, 16, 24) != protocol_and_version()) return V5Verdict::kForeign;
  const size_t head_size = head_size_of(start);
  if (head_size > size) return V5Verdict::kMalformed;
  *packet = masked(*packet, head_size, keys);
  if (keys.message.empty() || head_size + 16 > size) return V5Verdict::kUnmasked;
  const Bytes clear =
      join({slice(encrypted(*packet, keys), 0, size - 16), slice(*packet, size - 16)});
  const bool authentic = encrypted(clear, keys) == *packet;
  *packet = authentic ? clear : join({slice(clear, 0, head_size), Bytes(size - head_size)});
  return authentic ? V5Verdict::kDecrypted : V5Verdict::kRefused;
}

V5Verdict check_opening(V5Cipher& cipher, Bytes packet, const Keys& keys) {
  Bytes expected = packet;
  const V5Verdict verdict =
      cipher.open(packet.data(), packet.size(), keys.masking.data(), keys.message_or_null());
  EXPECT(verdict == open_plainly(&expected, keys));
  EXPECT(verdict <= V5Verdict::kMalformed || packet == expected);
  return verdict;
}

void check_packet(V5Cipher& cipher, const Bytes& clear, const Keys& keys, size_t bit) {
  check_opening(cipher, clear, keys);
  const size_t size = clear.size();
  if (size >= 39) check_opening(cipher, masked(clear, head_size_of(clear), keys), keys);

  const size_t tag_size = keys.message.empty() ? 0 : 16;
  const bool fits = size >= 39 && size <= 1280 && head_size_of(clear) + tag_size <= size;
  Bytes sealed = clear;
  EXPECT(cipher.seal(sealed.data(), size, keys.masking.data(), keys.message_or_null()) == fits);
  if (!fits) return EXPECT(sealed == clear);
  const Bytes unmasked = keys.message.empty() ? clear : encrypted(clear, keys);
  EXPECT(sealed == masked(unmasked, head_size_of(clear), keys));
  check_opening(cipher, sealed, keys);
  sealed[bit / 8 % size] ^= 1 << bit % 8;
  EXPECT(check_opening(cipher, sealed, keys) != V5Verdict::kDecrypted);
}

}  // namespace

std::vector<Bytes> seeds() {
  std::vector<Bytes> all;
  for (const uint8_t auth_size : {24, 32, 131}) {
    const Bytes head =
        join({sample(16), protocol_and_version(), sample(13), {0, auth_size}, sample(auth_size)});
    for (const size_t size : {0, 16, 40, 1241 - auth_size}) {
      const Bytes packet = sized(join({head, sample(size)}));
      all.push_back(join({{0, 0, 1}, packet, {1, 0, 2}, packet}));
    }
  }
  return all;
}

void check(Input& input) {
  V5Cipher cipher;
  while (!input.empty()) {
    const auto choice = static_cast<uint8_t>(input.number(1));
    const Keys keys = {Bytes(16, choice / 16), Bytes(choice % 4 == 0 ? 0 : 16, choice)};
    const size_t bit = input.number(2);
    check_packet(cipher, input.piece(), keys, bit);
  }
  // Node would take a leftover error for that of its own next call.
  EXPECT(ERR_peek_error() == 0);
}

}  // namespace ethwire::fuzz
