#pragma once

namespace ethwire {

// Why input was refused. A parser returns a pointer to a constant Fault, or null on success.
struct Fault {
  const char* code;
  const char* message;
};

}  // namespace ethwire
