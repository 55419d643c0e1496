#pragma once

#include "secp256k1/uint256.h"

namespace ethwire::ecdsa {

// 1 / value, below the modulus, which is an odd prime. Zero gives zero.
U256 invert(const U256& value, const U256& modulus);

}  // namespace ethwire::ecdsa
