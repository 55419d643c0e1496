#include "rlpx/ecies.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <openssl/sha.h>

#include "support/aes.h"
#include "support/byte_buffer.h"

namespace ethwire::ecies {
namespace {

constexpr size_t kTagSize = kOverhead - kIvSize;
constexpr size_t kKeySize = 16;

void expect_success(const void* result) { require_openssl(result != nullptr); }

class Keys {
 public:
  // The concatenation KDF needs one round, with the counter 1, for both keys.
  explicit Keys(const uint8_t* secret) {
    uint8_t input[4 + kSecretSize] = {0, 0, 0, 1};
    std::memcpy(input + 4, secret, kSecretSize);
    const void* derived = SHA256(input, sizeof input, material_);
    OPENSSL_cleanse(input, sizeof input);
    expect_success(derived);
    expect_success(SHA256(material_ + kKeySize, kKeySize, mac_key_));
  }
  Keys(const Keys&) = delete;
  Keys& operator=(const Keys&) = delete;
  ~Keys() { OPENSSL_cleanse(this, sizeof *this); }

  void apply_cipher(const uint8_t* iv, ByteView in, uint8_t* out) const {
    if (in.size != 0) Aes(EVP_aes_128_ctr(), material_, iv).apply(in.data, in.size, out);
  }

  void write_tag(ByteView iv_and_body, ByteView auth_data, uint8_t* tag) const {
    ByteBuffer covered;
    covered.append(iv_and_body);
    covered.append(auth_data);
    expect_success(HMAC(EVP_sha256(), mac_key_, sizeof mac_key_, covered.data(), covered.size(),
                        tag, nullptr));
  }

 private:
  uint8_t material_[SHA256_DIGEST_LENGTH] = {};
  uint8_t mac_key_[SHA256_DIGEST_LENGTH] = {};
};

}  // namespace

void seal(const uint8_t* secret, const uint8_t* iv, ByteView plaintext, ByteView auth_data,
          uint8_t* out) {
  const Keys keys(secret);
  std::memcpy(out, iv, kIvSize);
  keys.apply_cipher(iv, plaintext, out + kIvSize);
  keys.write_tag({out, kIvSize + plaintext.size}, auth_data, out + kIvSize + plaintext.size);
}

bool open(const uint8_t* secret, ByteView sealed, ByteView auth_data, uint8_t* out) {
  const Keys keys(secret);
  const size_t tag_start = sealed.size - kTagSize;
  uint8_t tag[kTagSize];
  keys.write_tag({sealed.data, tag_start}, auth_data, tag);
  if (CRYPTO_memcmp(tag, sealed.data + tag_start, kTagSize) != 0) return false;
  keys.apply_cipher(sealed.data, {sealed.data + kIvSize, tag_start - kIvSize}, out);
  return true;
}

}  // namespace ethwire::ecies
