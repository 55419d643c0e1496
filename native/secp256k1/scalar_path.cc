#include "secp256k1/scalar_path.h"

namespace ethwire::ecdsa {

const ScalarPath kBaselinePath = {find_y, combine};

}  // namespace ethwire::ecdsa
