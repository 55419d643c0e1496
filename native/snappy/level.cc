#include "snappy/level.h"

#include "cpu/cpu.h"
#include "snappy/compressor.h"
#include "snappy/decompressor.h"

namespace ethwire::snappy {
namespace {

// after[k][b] is the CRC-32C remainder of byte b followed by k zero bytes.
struct CrcTables {
  uint32_t after[8][256] = {};

  constexpr CrcTables() {
    constexpr uint32_t kCastagnoli = 0x82f63b78;
    for (uint32_t byte = 0; byte < 256; ++byte) {
      uint32_t remainder = byte;
      for (auto& table : after) {
        for (int bit = 0; bit < 8; ++bit) {
          remainder = (remainder >> 1) ^ ((remainder & 1) * kCastagnoli);
        }
        table[byte] = remainder;
      }
    }
  }
};
constexpr CrcTables kCrc;

uint32_t table_crc32c(ByteView input) {
  uint32_t crc = ~uint32_t{0};
  size_t at = 0;
  for (; at + 8 <= input.size; at += 8) {
    const uint64_t word = load<uint64_t>(input.data + at) ^ crc;
    crc = 0;
    for (int i = 0; i < 8; ++i) crc ^= kCrc.after[7 - i][word >> (8 * i) & 0xff];
  }
  for (; at < input.size; ++at) crc = kCrc.after[0][(crc ^ input.data[at]) & 0xff] ^ (crc >> 8);
  return ~crc;
}

constexpr Level kBaselineLevel = {compress_elements, uncompress_elements, table_crc32c};

}  // namespace

const Level& level() {
#ifdef ETHWIRE_X86_DISPATCH
  if (cpu::level() >= cpu::Level::kAvx2) return kAvx2Level;
#endif
  return kBaselineLevel;
}

}  // namespace ethwire::snappy
