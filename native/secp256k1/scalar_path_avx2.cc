#include "secp256k1/scalar_path.h"

namespace ethwire::ecdsa {

const ScalarPath kAvx2Path = kThisPath;

}  // namespace ethwire::ecdsa
