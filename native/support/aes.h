#pragma once

#include <openssl/evp.h>

#include <memory>
#include <stdexcept>

#include "support/bytes.h"

namespace ethwire {

struct CipherContextDeleter {
  void operator()(EVP_CIPHER_CTX* context) const { EVP_CIPHER_CTX_free(context); }
};
using CipherContext = std::unique_ptr<EVP_CIPHER_CTX, CipherContextDeleter>;

// An OpenSSL cipher that keeps its key schedule and stream position from call to call.
class Aes {
 public:
  Aes(const EVP_CIPHER* cipher, const uint8_t* key, const uint8_t* iv)
      : context_(EVP_CIPHER_CTX_new()) {
    if (!context_ || EVP_EncryptInit_ex(context_.get(), cipher, nullptr, key, iv) != 1) {
      throw std::runtime_error("OpenSSL could not set up AES");
    }
  }

  // `size` is below 2 GiB, and whole blocks in ECB mode. `out` may equal `in`.
  void apply(const uint8_t* in, size_t size, uint8_t* out) {
    int written = 0;
    if (EVP_EncryptUpdate(context_.get(), out, &written, in, static_cast<int>(size)) != 1 ||
        static_cast<size_t>(written) != size) {
      throw std::runtime_error("OpenSSL could not run AES");
    }
  }

 private:
  CipherContext context_;
};

}  // namespace ethwire
