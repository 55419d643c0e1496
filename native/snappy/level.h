#pragma once

#include "support/bytes.h"

namespace ethwire::snappy {

// The inner loops for one CPU level.
struct Level {
  uint8_t* (*compress)(ByteView input, uint8_t* out);
  bool (*uncompress)(ByteView elements, uint8_t* out, size_t size);
  uint32_t (*crc32c)(ByteView input);
};

extern const Level kAvx2Level;

const Level& level();

}  // namespace ethwire::snappy
