#include <memory>
#include <optional>

#include "binding/exports.h"
#include "binding/values.h"
#include "discovery/v5_packet.h"

namespace ethwire::binding {
namespace {

using discovery::kV5KeySize;
using discovery::V5Cipher;

// The masking key, the message key, and a byte that says whether there is a message key.
constexpr size_t kJobSize = 2 * kV5KeySize + 1;

// Calls `work(packet, size, masking key, message key or null)` for each packet of the arguments,
// and leaves what it returns in the last byte of that packet's job.
template <typename Work>
void run_jobs(const Napi::CallbackInfo& info, const Work& work) {
  const ByteView data = bytes_of(info[0], "data");
  uint8_t* writable = output_of(info[0], "data", 0);
  const std::vector<ByteView> packets = ranges_of(data, info[1], "ranges");
  uint8_t* job = output_of(info[2], "jobs", packets.size() * kJobSize);
  for (const ByteView packet : packets) {
    uint8_t& status = job[kJobSize - 1];
    const uint8_t* key = status == 0 ? nullptr : job + kV5KeySize;
    status =
        static_cast<uint8_t>(work(writable + (packet.data - data.data), packet.size, job, key));
    job += kJobSize;
  }
}

// Made on first use, so that loading the addon does not wait for OpenSSL.
using LazyCipher = std::shared_ptr<std::optional<V5Cipher>>;

// The function owns a share of the cipher, so each environment has its own and frees it.
template <auto kMethod>
void export_method(Napi::Object exports, const char* name, const LazyCipher& lazy) {
  const auto call = [lazy](const Napi::CallbackInfo& info) {
    V5Cipher& cipher = lazy->has_value() ? **lazy : lazy->emplace();
    run_jobs(info, [&cipher](auto... arguments) { return (cipher.*kMethod)(arguments...); });
  };
  exports.Set(name, Napi::Function::New(exports.Env(), call, name));
}

}  // namespace

void export_discv5(Napi::Object exports) {
  const auto cipher = std::make_shared<std::optional<V5Cipher>>();
  export_method<&V5Cipher::open>(exports, "openDiscv5Packets", cipher);
  export_method<&V5Cipher::seal>(exports, "sealDiscv5Packets", cipher);
}

}  // namespace ethwire::binding
