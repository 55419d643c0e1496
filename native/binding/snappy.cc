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

}  // namespace

void export_snappy(Napi::Object exports) {
  export_function<compress>(exports, "snappyCompress");
  export_function<uncompress>(exports, "snappyUncompress");
  export_function<write_chunks>(exports, "snappyWriteChunks");
  export_function<read_chunks>(exports, "snappyReadChunks");
}

}  // namespace ethwire::binding
