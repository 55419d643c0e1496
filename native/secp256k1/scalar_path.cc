#include "secp256k1/scalar_path.h"

namespace ethwire::ecdsa {

const ScalarPath kBaselinePath = kThisPath;

}  // namespace ethwire::ecdsa
