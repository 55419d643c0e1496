#include <immintrin.h>

#include "snappy/compressor.h"
#include "snappy/decompressor.h"
#include "snappy/level.h"

namespace ethwire::snappy {
namespace {

uint32_t hardware_crc32c(ByteView input) {
  uint64_t wide = ~uint32_t{0};
  size_t at = 0;
  for (; at + 8 <= input.size; at += 8) wide = _mm_crc32_u64(wide, load<uint64_t>(input.data + at));
  auto crc = static_cast<uint32_t>(wide);
  for (; at < input.size; ++at) crc = _mm_crc32_u8(crc, input.data[at]);
  return ~crc;
}

}  // namespace

const Level kAvx2Level = {compress_elements, uncompress_elements, hardware_crc32c};

}  // namespace ethwire::snappy
