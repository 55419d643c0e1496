#include "distance/distance.h"

#include <algorithm>

#include "binding/exports.h"
#include "binding/values.h"

namespace ethwire::binding {
namespace {

// Every function here begins with (ids, target).
distance::Query query_of(const Napi::CallbackInfo& info) {
  const ByteView target = bytes_of(info[1], "target");
  if (target.size < distance::kMinIdSize || target.size > distance::kMaxIdSize) {
    throw_invalid(info.Env(), "target must be 8 to 64 bytes");
  }
  const size_t count = record_count(info[0], "ids", target.size);
  return {bytes_of(info[0], "ids").data, count, target.data, target.size};
}

Napi::Value xor_distances(const Napi::CallbackInfo& info) {
  const distance::Query query = query_of(info);
  const NewBytes distances(info.Env(), query.count * query.id_size);
  distance::distances(query, distances.data);
  return distances.value;
}

template <void (*kCountBits)(const distance::Query&, uint16_t*)>
Napi::Value bit_counts(const Napi::CallbackInfo& info) {
  const distance::Query query = query_of(info);
  Napi::Uint16Array counts = Napi::Uint16Array::New(info.Env(), query.count);
  kCountBits(query, counts.Data());
  return counts;
}

Napi::Value nearest_positions(const Napi::CallbackInfo& info) {
  const distance::Query query = query_of(info);
  const size_t wanted = std::min<size_t>(uint32_of(info[2], "count"), query.count);
  Napi::Uint32Array positions = Napi::Uint32Array::New(info.Env(), wanted);
  distance::nearest(query, wanted, positions.Data());
  return positions;
}

}  // namespace

void export_distance(Napi::Object exports) {
  export_function<xor_distances>(exports, "xorDistances");
  export_function<bit_counts<distance::log_distances>>(exports, "logDistances");
  export_function<bit_counts<distance::common_prefixes>>(exports, "commonPrefixLengths");
  export_function<nearest_positions>(exports, "nearestPositions");
}

}  // namespace ethwire::binding
