// The snappy framing format: chunks of a type byte, a 24-bit length and a body.
#pragma once

#include <vector>

#include "snappy/block.h"
#include "support/byte_buffer.h"

namespace ethwire::snappy {

// Appends `input` to `out` as data chunks, after the stream identifier if `with_identifier`.
void write_chunks(ByteView input, bool with_identifier, ByteBuffer* out);

// The whole chunks at the front of some input. Reading takes two steps so that the output can be
// allocated once, at its exact size.
class ChunkRun {
 public:
  // Stops before a chunk that is incomplete, malformed or would take the output over `limit`, and
  // as soon as a data chunk brings the output to `limit`.
  ChunkRun(ByteView input, size_t limit);

  // Decodes into `size()` bytes. A corrupt chunk ends the run there, which lowers `size()` and
  // `consumed()`.
  void read(uint8_t* out);

  size_t size() const { return size_; }
  size_t consumed() const { return consumed_; }
  // What is wrong with the chunk at `consumed()`, if anything.
  const Fault* fault() const { return fault_; }

 private:
  struct DataChunk {
    size_t offset;
    uint32_t checksum;
    bool compressed;
    Block block;
  };

  const Fault* add(uint8_t type, ByteView body, size_t limit);

  std::vector<DataChunk> chunks_;
  size_t size_ = 0;
  size_t consumed_ = 0;
  const Fault* fault_ = nullptr;
};

}  // namespace ethwire::snappy
