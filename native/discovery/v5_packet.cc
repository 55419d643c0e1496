#include "discovery/v5_packet.h"

namespace ethwire::discovery {
namespace {

constexpr size_t kMinPacketSize = 63;
constexpr size_t kMaxPacketSize = 1280;
constexpr size_t kIvSize = 16;
constexpr size_t kNonceAt = 25;
constexpr size_t kAuthSizeAt = 37;
constexpr size_t kAuthDataAt = 39;
constexpr size_t kTagSize = 16;
constexpr uint8_t kProtocolAndVersion[] = {'d', 'i', 's', 'c', 'v', '5', 0, 1};

CipherContext new_context(const EVP_CIPHER* cipher) {
  CipherContext context(EVP_CIPHER_CTX_new());
  require_openssl(context &&
                  EVP_CipherInit_ex(context.get(), cipher, nullptr, nullptr, nullptr, 1) == 1);
  return context;
}

// With a null `out`, GCM takes the bytes as additional data.
void update(const CipherContext& context, const uint8_t* in, size_t size, uint8_t* out) {
  if (size == 0) return;
  int written = 0;
  require_openssl(EVP_CipherUpdate(context.get(), out, &written, in, static_cast<int>(size)) == 1);
}

// The masking IV and the whole header.
size_t head_size_of(const uint8_t* packet) {
  return kAuthDataAt + (size_t{packet[kAuthSizeAt]} << 8) + packet[kAuthSizeAt + 1];
}

}  // namespace

V5Cipher::V5Cipher()
    : mask_(new_context(EVP_aes_128_ctr())), gcm_(new_context(EVP_aes_128_gcm())) {}

void V5Cipher::start_mask(const uint8_t* packet, const uint8_t* masking_key) {
  require_openssl(EVP_CipherInit_ex(mask_.get(), nullptr, nullptr, masking_key, packet, 1) == 1);
}

void V5Cipher::run_gcm(uint8_t* packet, size_t head_size, size_t size, const uint8_t* key,
                       bool encrypt) {
  const uint8_t* nonce = packet + kNonceAt;
  require_openssl(EVP_CipherInit_ex(gcm_.get(), nullptr, nullptr, key, nonce, encrypt ? 1 : 0) ==
                  1);
  update(gcm_, packet, head_size, nullptr);
  update(gcm_, packet + head_size, size - head_size - kTagSize, packet + head_size);
}

V5Verdict V5Cipher::open(uint8_t* packet, size_t size, const uint8_t* masking_key,
                         const uint8_t* read_key) {
  if (size < kMinPacketSize || size > kMaxPacketSize) return V5Verdict::kForeign;
  start_mask(packet, masking_key);
  update(mask_, packet + kIvSize, kAuthDataAt - kIvSize, packet + kIvSize);
  if (std::memcmp(packet + kIvSize, kProtocolAndVersion, sizeof kProtocolAndVersion) != 0) {
    return V5Verdict::kForeign;
  }
  const size_t head_size = head_size_of(packet);
  if (head_size > size) return V5Verdict::kMalformed;
  update(mask_, packet + kAuthDataAt, head_size - kAuthDataAt, packet + kAuthDataAt);
  if (read_key == nullptr || size - head_size < kTagSize) return V5Verdict::kUnmasked;

  run_gcm(packet, head_size, size, read_key, false);
  uint8_t* tag = packet + size - kTagSize;
  int written = 0;
  require_openssl(EVP_CIPHER_CTX_ctrl(gcm_.get(), EVP_CTRL_GCM_SET_TAG, kTagSize, tag) == 1);
  if (EVP_CipherFinal_ex(gcm_.get(), tag, &written) == 1) return V5Verdict::kDecrypted;
  std::memset(packet + head_size, 0, size - head_size);
  return V5Verdict::kRefused;
}

bool V5Cipher::seal(uint8_t* packet, size_t size, const uint8_t* masking_key,
                    const uint8_t* write_key) {
  if (size < kAuthDataAt || size > kMaxPacketSize) return false;
  const size_t head_size = head_size_of(packet);
  if (head_size + (write_key == nullptr ? 0 : kTagSize) > size) return false;
  if (write_key != nullptr) {
    run_gcm(packet, head_size, size, write_key, true);
    uint8_t* tag = packet + size - kTagSize;
    int written = 0;
    require_openssl(EVP_CipherFinal_ex(gcm_.get(), tag, &written) == 1 &&
                    EVP_CIPHER_CTX_ctrl(gcm_.get(), EVP_CTRL_GCM_GET_TAG, kTagSize, tag) == 1);
  }
  start_mask(packet, masking_key);
  update(mask_, packet + kIvSize, head_size - kIvSize, packet + kIvSize);
  return true;
}

}  // namespace ethwire::discovery
