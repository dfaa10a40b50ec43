#pragma once

#include <vector>

#include "fartail/arrays.hpp"

namespace fartail::detail {

struct Eigensystem {
  std::vector<double> values;  // largest first
  Matrix vectors;              // one a row
};

Eigensystem symmetric_eigen(const Matrix& matrix);

}  // namespace fartail::detail
