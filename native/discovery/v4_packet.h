// The envelope of a discv4 packet: hash, signature, then the signed type and data.
#pragma once

#include "keccak/keccak.h"
#include "secp256k1/ecdsa.h"
#include "support/bytes.h"

namespace ethwire::discovery {

enum class Verdict : uint8_t {
  kForeign = 0,  // too short, or its hash is wrong: not discv4
  kIntact = 1,   // its hash is right, and its signer was not asked for
  kForged = 2,   // its hash is right, and its signature is not valid
  kSigned = 3,
};

// A verdict, the signer's key, and the signer's node id. The last two are zero unless kSigned.
constexpr size_t kOpenedSize = 1 + ecdsa::kKeySize + keccak::kDigestSize;

// Checks the hash of every packet, and recovers the signer of each whose `wanted` byte is not zero.
// Writes count x kOpenedSize bytes.
void open_v4_packets(const ByteView* packets, const uint8_t* wanted, size_t count, uint8_t* out);

}  // namespace ethwire::discovery
