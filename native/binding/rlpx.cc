#include <algorithm>
#include <memory>
#include <utility>

#include "binding/environment.h"
#include "binding/exports.h"
#include "binding/pool_bytes.h"
#include "rlpx/frame_reader.h"
#include "rlpx/frame_writer.h"

namespace ethwire::binding {
namespace {

constexpr Fault kClosed = {"ERR_CLOSED", "the frame codec is closed"};
constexpr Fault kBusy = {"ERR_BUSY", "the frame codec is in use on another thread"};
constexpr napi_type_tag kCodecTag = {0x6574687769726531, 0x6672616d65636463};

// One direction of a codec. A pool task shares it, so the codec can be closed under the task.
template <typename Half>
struct Shared {
  explicit Shared(const rlpx::Secrets& secrets) : half(secrets) {}

  Half half;
  bool on_pool = false;  // read and written on the JavaScript thread only
};
using SharedReader = std::shared_ptr<Shared<rlpx::FrameReader>>;
using SharedWriter = std::shared_ptr<Shared<rlpx::FrameWriter>>;

template <typename Half>
Half& available(Napi::Env env, const std::shared_ptr<Shared<Half>>& shared) {
  if (!shared) throw_fault(env, kClosed);
  if (shared->on_pool) throw_fault(env, kBusy);
  return shared->half;
}

// Packs messages given as payloads end to end and (id, payload size) pairs.
const Fault* pack_frames(ByteView payloads, WordView index, bool compress, ByteBuffer* plain) {
  static constexpr Fault kBadIndex = {"ERR_INVALID_ARGUMENT",
                                      "index must hold (id, size) pairs that fit the payloads"};
  if (index.size % 2 != 0) return &kBadIndex;
  size_t start = 0;
  for (size_t i = 0; i < index.size; i += 2) {
    const ByteView payload = {payloads.data + start, index.data[i + 1]};
    if (payload.size > payloads.size - start) return &kBadIndex;
    if (const Fault* fault = rlpx::pack_frame(index.data[i], payload, compress, plain))
      return fault;
    start += payload.size;
  }
  return nullptr;
}

class EncodeJob : public BytesJob {
 public:
  EncodeJob(SharedWriter writer, ByteView payloads, WordView index, bool compress)
      : writer_(std::move(writer)),
        index_(index.data, index.data + index.size),
        compress_(compress) {
    payloads_.append(payloads);
    writer_->on_pool = true;
  }

  size_t plan() override {
    fault_ = pack_frames(payloads_.view(), {index_.data(), index_.size()}, compress_, &plain_);
    payloads_.reset();
    if (fault_ != nullptr) plain_.reset();
    return plain_.size();
  }

  void fill(uint8_t* out) override {
    writer_->half.seal(plain_.view(), out);
    plain_.reset();
  }

  void finish(Napi::Env env) override {
    writer_->on_pool = false;
    if (fault_ != nullptr) throw_fault(env, *fault_);
  }

 private:
  SharedWriter writer_;
  std::vector<uint32_t> index_;
  bool compress_;
  ByteBuffer payloads_;
  ByteBuffer plain_;
  const Fault* fault_ = nullptr;
};

class DecodeJob : public BytesJob {
 public:
  DecodeJob(SharedReader reader, bool compressed, size_t max_payload)
      : reader_(std::move(reader)), compressed_(compressed), max_payload_(max_payload) {
    reader_->on_pool = true;
  }

  size_t plan() override {
    next_ = reader_->half.read({}, compressed_, {1, max_payload_, rlpx::kMaxSize}, &batch_);
    return batch_.output_size();
  }

  void fill(uint8_t* out) override {
    if (const Fault* fault = batch_.write(next_, out)) reader_->half.fail(fault);
    batch_.clear();
  }

  void finish(Napi::Env /*env*/) override { reader_->on_pool = false; }

 private:
  SharedReader reader_;
  bool compressed_;
  size_t max_payload_;
  rlpx::MessageBatch batch_;
  rlpx::Next next_ = rlpx::Next::kWait;
};

// The contract is the FrameCodec interface in src/kernels/rlpx.ts.
class FrameCodec : public Napi::ObjectWrap<FrameCodec> {
 public:
  explicit FrameCodec(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const uint8_t* aes = bytes_of(info[0], "aesSecret", rlpx::kSecretSize);
    const uint8_t* mac = bytes_of(info[1], "macSecret", rlpx::kSecretSize);
    const rlpx::Secrets egress = {aes, mac, bytes_of(info[2], "egressSeed")};
    const rlpx::Secrets ingress = {aes, mac, bytes_of(info[3], "ingressSeed")};
    writer_ = std::make_shared<SharedWriter::element_type>(egress);
    reader_ = std::make_shared<SharedReader::element_type>(ingress);
    info.This().As<Napi::Object>().TypeTag(&kCodecTag);
  }

  void enable_compression(const Napi::CallbackInfo& /*info*/) { compression_ = true; }

  Napi::Value encode(const Napi::CallbackInfo& info) {
    const ByteView payloads = bytes_of(info[0], "payloads");
    const WordView index = words_of(info[1], "index");
    rlpx::FrameWriter& writer = available(info.Env(), writer_);
    const Scratch plain(info.Env());
    if (const Fault* fault = pack_frames(payloads, index, compression_, plain.get())) {
      throw_fault(info.Env(), *fault);
    }
    writer.seal(plain->view(), output_of(info[2], "out", plain->size()));
    return Napi::Number::New(info.Env(), static_cast<double>(plain->size()));
  }

  Napi::Value encode_async(const Napi::CallbackInfo& info) {
    const ByteView payloads = bytes_of(info[0], "payloads");
    const WordView index = words_of(info[1], "index");
    available(info.Env(), writer_);
    return PoolBytes::run(info.Env(),
                          std::make_unique<EncodeJob>(writer_, payloads, index, compression_));
  }

  Napi::Value decode(const Napi::CallbackInfo& info) {
    const ByteView chunk = bytes_of(info[0], "chunk");
    const rlpx::ReadLimits limits = {std::max(uint32_of(info[1], "maxMessages"), uint32_t{1}),
                                     max_payload(info[2]), uint32_of(info[3], "maxInlineFrame")};
    rlpx::FrameReader& reader = available(info.Env(), reader_);
    rlpx::MessageBatch& batch = Environment::of(info.Env()).batch;
    batch.clear();
    const rlpx::Next next = reader.read(chunk, compression_, limits, &batch);
    if (batch.count() == 0) {
      if (reader.fault() != nullptr) throw_fault(info.Env(), *reader.fault());
      if (next == rlpx::Next::kWait) return info.Env().Undefined();
    }
    const NewBytes out(info.Env(), batch.output_size());
    if (const Fault* fault = batch.write(next, out.data)) reader.fail(fault);
    batch.clear();
    return out.value;
  }

  Napi::Value decode_async(const Napi::CallbackInfo& info) {
    const size_t limit = max_payload(info[0]);
    available(info.Env(), reader_);
    return PoolBytes::run(info.Env(), std::make_unique<DecodeJob>(reader_, compression_, limit));
  }

  void close(const Napi::CallbackInfo& /*info*/) {
    reader_.reset();
    writer_.reset();
  }

  static Napi::Value encode_for_each(const Napi::CallbackInfo& info) {
    // Reading an array can run JavaScript, so it is done before any pointer is taken.
    const std::vector<Napi::Value> codecs = items_of(info[0], "codecs");
    const std::vector<Napi::Value> out_values = items_of(info[3], "outs");
    if (out_values.size() != codecs.size()) throw_invalid(info.Env(), "each codec needs an output");
    const uint32_t id = uint32_of(info[1], "id");
    const ByteView stored = bytes_of(info[2], "stored");
    const Scratch plain(info.Env());
    if (const Fault* fault = rlpx::pack_frame(id, stored, false, plain.get())) {
      throw_fault(info.Env(), *fault);
    }

    std::vector<rlpx::FrameWriter*> writers;
    std::vector<uint8_t*> outs;
    for (size_t i = 0; i < codecs.size(); ++i) {
      rlpx::FrameWriter* writer = writer_of(codecs[i]);
      if (writer == nullptr || std::count(writers.begin(), writers.end(), writer) != 0) {
        throw_invalid(info.Env(), "codecs must be distinct frame codecs");
      }
      writers.push_back(writer);
      outs.push_back(output_of(out_values[i], "each output", plain->size()));
    }
    rlpx::FrameWriter::seal_for_each(plain->view(), writers.data(), outs.data(), writers.size());
    return Napi::Number::New(info.Env(), static_cast<double>(plain->size()));
  }

 private:
  static size_t max_payload(Napi::Value value) {
    return std::min<size_t>(uint32_of(value, "maxPayload"), rlpx::kMaxSize);
  }

  // Null if the value is not a codec.
  static rlpx::FrameWriter* writer_of(Napi::Value value) {
    if (!value.IsObject() || !value.As<Napi::Object>().CheckTypeTag(&kCodecTag)) return nullptr;
    return &available(value.Env(), Unwrap(value.As<Napi::Object>())->writer_);
  }

  SharedReader reader_;
  SharedWriter writer_;
  bool compression_ = false;
};

}  // namespace

void export_rlpx(Napi::Object exports) {
  using Codec = FrameCodec;
  exports.Set(
      "FrameCodec",
      Codec::DefineClass(exports.Env(), "FrameCodec",
                         {Codec::InstanceMethod<&Codec::enable_compression>("enableCompression"),
                          Codec::InstanceMethod<&Codec::encode>("encode"),
                          Codec::InstanceMethod<&Codec::encode_async>("encodeAsync"),
                          Codec::InstanceMethod<&Codec::decode>("decode"),
                          Codec::InstanceMethod<&Codec::decode_async>("decodeAsync"),
                          Codec::InstanceMethod<&Codec::close>("close")}));
  export_function<Codec::encode_for_each>(exports, "encodeFrameForEach");
}

}  // namespace ethwire::binding
