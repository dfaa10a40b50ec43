#pragma once

#include <vector>

#include "fartail/options.hpp"

namespace fartail::detail {

/// What an option's constructor was given, checked.
struct Terms {
  std::vector<double> strikes;
  double maturity;
  Kind kind;
  std::vector<double> fixings;
  std::vector<double> weights;  // empty for all ones
};

}  // namespace fartail::detail
