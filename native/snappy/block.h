// The snappy block format: a varint length, then literals and back references.
#pragma once

#include "support/bytes.h"
#include "support/fault.h"

namespace ethwire::snappy {

inline constexpr Fault kCorrupt = {"ERR_SNAPPY_CORRUPT", "the snappy data is corrupt"};
inline constexpr Fault kTooLarge = {"ERR_SNAPPY_TOO_LARGE",
                                    "the snappy data declares more bytes than the limit"};

// The room that `compress` needs, which includes slack for its wide stores.
constexpr size_t max_compressed_size(size_t size) { return 64 + size + size / 6; }

// Returns the bytes written. `input.size` is below 4 GiB. The output is the same on every CPU.
size_t compress(ByteView input, uint8_t* out);

// A block whose length prefix has been read.
struct Block {
  ByteView elements;
  size_t size = 0;
};

// Refuses a size above `limit`, or above what so few elements could produce, so that the size is
// safe to allocate.
const Fault* parse_block(ByteView input, size_t limit, Block* block);

// Fills exactly `block.size` bytes of `out`, and never writes beyond them.
const Fault* uncompress(const Block& block, uint8_t* out);

}  // namespace ethwire::snappy
