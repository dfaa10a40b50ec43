#pragma once

#include "fartail/arrays.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

struct Eigensystem {
  Vector values;   // largest first
  Matrix vectors;  // one a row
};

/// Reads the upper triangle only. The errors are a few roundings of the matrix's norm.
Eigensystem symmetric_eigen(Matrix matrix);

}  // namespace fartail::detail
