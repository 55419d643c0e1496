#include <functional>

#include "binding/environment.h"
#include "binding/exports.h"
#include "binding/values.h"
#include "snappy/framing.h"

namespace ethwire::binding {
namespace {

Napi::Value compress(const Napi::CallbackInfo& info) {
  const ByteView data = bytes_of(info[0], "data");
  const Scratch scratch(info.Env());
  uint8_t* block = scratch->extend(snappy::max_compressed_size(data.size));
  return copy_to_js(info.Env(), {block, snappy::compress(data, block)});
}

Napi::Value uncompress(const Napi::CallbackInfo& info) {
  const ByteView data = bytes_of(info[0], "data");
  snappy::Block block;
  if (const Fault* fault = snappy::parse_block(data, uint32_of(info[1], "maxSize"), &block)) {
    throw_fault(info.Env(), *fault);
  }
  const NewBytes out(info.Env(), block.size);
  if (const Fault* fault = snappy::uncompress(block, out.data)) throw_fault(info.Env(), *fault);
  return out.value;
}

Napi::Value write_chunks(const Napi::CallbackInfo& info) {
  const ByteView data = bytes_of(info[0], "data");
  const bool with_identifier = boolean_of(info[1], "withIdentifier");
  const Scratch scratch(info.Env());
  snappy::write_chunks(data, with_identifier, scratch.get());
  return copy_to_js(info.Env(), scratch->view());
}

Napi::Value read_chunks(const Napi::CallbackInfo& info) {
  const ByteView data = bytes_of(info[0], "data");
  snappy::ChunkRun run(data, uint32_of(info[1], "maxSize"));
  const size_t planned = run.size();
  const NewBytes out(info.Env(), planned);
  run.read(out.data);
  if (run.consumed() == 0 && run.fault() != nullptr) throw_fault(info.Env(), *run.fault());

  Napi::Object result = Napi::Object::New(info.Env());
  result.Set("data",
             run.size() == planned ? out.value : copy_to_js(info.Env(), {out.data, run.size()}));
  result.Set("consumed", run.consumed());
  return result;
}

Napi::Value read_chunks_into(const Napi::CallbackInfo& info) {
  const ByteView data = bytes_of(info[0], "data");
  const size_t capacity = bytes_of(info[1], "out").size;
  uint8_t* out = output_of(info[1], "out", capacity);
  const size_t at = uint32_of(info[2], "at");
  if (at > capacity) throw_invalid(info.Env(), "at must lie inside out");
  const std::less<> before;
  // The pointer of an empty array can be anything.
  if (data.size != 0 && capacity != 0 && before(data.data, out + capacity) &&
      before(out, data.data + data.size)) {
    throw_invalid(info.Env(), "data and out must not overlap");
  }
  snappy::ChunkRun run(data, capacity - at);
  if (run.consumed() == data.size) run.read(out + at);
  const bool whole = run.consumed() == data.size;
  return Napi::Number::New(info.Env(), whole ? static_cast<double>(run.size()) : -1);
}

}  // namespace

void export_snappy(Napi::Object exports) {
  export_function<compress>(exports, "snappyCompress");
  export_function<uncompress>(exports, "snappyUncompress");
  export_function<write_chunks>(exports, "snappyWriteChunks");
  export_function<read_chunks>(exports, "snappyReadChunks");
  export_function<read_chunks_into>(exports, "snappyReadChunksInto");
}

}  // namespace ethwire::binding
