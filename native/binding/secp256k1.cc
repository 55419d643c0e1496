#include "binding/exports.h"
#include "binding/pool_task.h"
#include "binding/values.h"
#include "secp256k1/ecdsa.h"
#include "secp256k1/paths.h"

namespace ethwire::binding {
namespace {

Napi::Value key_or_undefined(Napi::Env env, bool valid, const uint8_t* key) {
  return valid ? copy_to_js(env, {key, ecdsa::kKeySize}) : env.Undefined();
}

Napi::Value key_batch(Napi::Value keys, Napi::Value valid) {
  Napi::Object batch = Napi::Object::New(keys.Env());
  batch.Set("keys", keys);
  batch.Set("valid", valid);
  return batch;
}

Napi::Value parse_public_key(const Napi::CallbackInfo& info) {
  uint8_t key[ecdsa::kKeySize];
  return key_or_undefined(info.Env(), ecdsa::parse_key(bytes_of(info[0], "publicKey"), key), key);
}

Napi::Value recover_public_key(const Napi::CallbackInfo& info) {
  const uint8_t* hash = bytes_of(info[0], "hash", ecdsa::kHashSize);
  const uint8_t* signature = bytes_of(info[1], "signature", ecdsa::kRecoverableSize);
  uint8_t key[ecdsa::kKeySize];
  return key_or_undefined(info.Env(), ecdsa::recover(hash, signature, key), key);
}

Napi::Value verify_signature(const Napi::CallbackInfo& info) {
  const uint8_t* hash = bytes_of(info[0], "hash", ecdsa::kHashSize);
  const uint8_t* signature = bytes_of(info[1], "signature", ecdsa::kSignatureSize);
  const ByteView key = bytes_of(info[2], "publicKey");
  return Napi::Boolean::New(info.Env(), ecdsa::verify(hash, signature, key));
}

Napi::Value recover_public_keys(const Napi::CallbackInfo& info) {
  const size_t count = record_count(info[0], "hashes", ecdsa::kHashSize);
  const uint8_t* hashes = bytes_of(info[0], "hashes").data;
  const uint8_t* signatures = bytes_of(info[1], "signatures", count * ecdsa::kRecoverableSize);
  const NewBytes keys(info.Env(), count * ecdsa::kKeySize);
  const NewBytes valid(info.Env(), count);
  ecdsa::recover_batch(hashes, signatures, count, keys.data, valid.data);
  return key_batch(keys.value, valid.value);
}

class RecoveryTask : public PoolTask {
 public:
  RecoveryTask(Napi::Env env, const uint8_t* hashes, const uint8_t* signatures, size_t count)
      : PoolTask(env),
        hashes_(hashes, hashes + count * ecdsa::kHashSize),
        signatures_(signatures, signatures + count * ecdsa::kRecoverableSize),
        keys_(count * ecdsa::kKeySize),
        valid_(count) {}

 private:
  void Execute() override {
    ecdsa::recover_batch(hashes_.data(), signatures_.data(), valid_.size(), keys_.data(),
                         valid_.data());
  }

  Napi::Value result() override {
    return key_batch(copy_to_js(Env(), {keys_.data(), keys_.size()}),
                     copy_to_js(Env(), {valid_.data(), valid_.size()}));
  }

  std::vector<uint8_t> hashes_, signatures_, keys_, valid_;
};

Napi::Value recover_public_keys_async(const Napi::CallbackInfo& info) {
  const size_t count = record_count(info[0], "hashes", ecdsa::kHashSize);
  const uint8_t* hashes = bytes_of(info[0], "hashes").data;
  const uint8_t* signatures = bytes_of(info[1], "signatures", count * ecdsa::kRecoverableSize);
  return PoolTask::start(std::make_unique<RecoveryTask>(info.Env(), hashes, signatures, count));
}

Napi::Value verify_signatures(const Napi::CallbackInfo& info) {
  const size_t count = record_count(info[0], "hashes", ecdsa::kHashSize);
  const uint8_t* hashes = bytes_of(info[0], "hashes").data;
  const uint8_t* signatures = bytes_of(info[1], "signatures", count * ecdsa::kSignatureSize);
  const uint8_t* signers = bytes_of(info[2], "publicKeys", count * ecdsa::kCompressedKeySize);
  const NewBytes keys(info.Env(), count * ecdsa::kKeySize);
  const NewBytes valid(info.Env(), count);
  ecdsa::verify_batch(hashes, signatures, signers, count, keys.data, valid.data);
  return key_batch(keys.value, valid.value);
}

// For tests, which must show that a constructed signature reaches the branch that it is meant for.
Napi::Value ecdsa_turns(const Napi::CallbackInfo& info) {
  const ecdsa::Turns turns = ecdsa::turns();
  Napi::Object counts = Napi::Object::New(info.Env());
  counts.Set("vectorSums", static_cast<double>(turns.vector_sums));
  counts.Set("handedOver", static_cast<double>(turns.handed_over));
  counts.Set("equalPoints", static_cast<double>(turns.equal_points));
  counts.Set("oppositePoints", static_cast<double>(turns.opposite_points));
  return counts;
}

}  // namespace

void export_secp256k1(Napi::Object exports) {
  export_function<parse_public_key>(exports, "parsePublicKey");
  export_function<recover_public_key>(exports, "recoverPublicKey");
  export_function<verify_signature>(exports, "verifySignature");
  export_function<recover_public_keys>(exports, "recoverPublicKeys");
  export_function<recover_public_keys_async>(exports, "recoverPublicKeysAsync");
  export_function<verify_signatures>(exports, "verifySignatures");
  export_function<ecdsa_turns>(exports, "ecdsaTurns");
}

}  // namespace ethwire::binding
