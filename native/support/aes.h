#pragma once

#include <openssl/err.h>
#include <openssl/evp.h>

#include <memory>
#include <stdexcept>

#include "support/bytes.h"

namespace ethwire {

inline void require_openssl(bool succeeded) {
  if (succeeded) return;
  // The thread's error queue is shared with Node, which would report ours as its own.
  ERR_clear_error();
  throw std::runtime_error("a call to OpenSSL failed");
}

struct CipherContextDeleter {
  void operator()(EVP_CIPHER_CTX* context) const { EVP_CIPHER_CTX_free(context); }
};
using CipherContext = std::unique_ptr<EVP_CIPHER_CTX, CipherContextDeleter>;

// An OpenSSL cipher that keeps its key schedule and stream position from call to call.
class Aes {
 public:
  Aes(const EVP_CIPHER* cipher, const uint8_t* key, const uint8_t* iv)
      : context_(EVP_CIPHER_CTX_new()) {
    require_openssl(context_ && EVP_EncryptInit_ex(context_.get(), cipher, nullptr, key, iv) == 1);
  }

  // `size` is below 2 GiB, and whole blocks in ECB mode. `out` may equal `in`.
  void apply(const uint8_t* in, size_t size, uint8_t* out) {
    int written = 0;
    const int length = static_cast<int>(size);
    require_openssl(EVP_EncryptUpdate(context_.get(), out, &written, in, length) == 1 &&
                    written == length);
  }

 private:
  CipherContext context_;
};

}  // namespace ethwire
