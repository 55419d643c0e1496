#include "binding/exports.h"
#include "binding/values.h"
#include "discovery/v4_packet.h"

namespace ethwire::binding {
namespace {

Napi::Value open_discv4_packets(const Napi::CallbackInfo& info) {
  const std::vector<ByteView> packets = ranges_of(bytes_of(info[0], "data"), info[1], "ranges");
  const uint8_t* wanted = bytes_of(info[2], "wanted", packets.size());
  const NewBytes opened(info.Env(), packets.size() * discovery::kOpenedSize);
  discovery::open_v4_packets(packets.data(), wanted, packets.size(), opened.data);
  return opened.value;
}

}  // namespace

void export_discovery(Napi::Object exports) {
  export_function<open_discv4_packets>(exports, "openDiscv4Packets");
}

}  // namespace ethwire::binding
