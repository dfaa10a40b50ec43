#pragma once

#include "portfolio/holdings.hpp"

namespace fartail::detail {

/// The coordinates between which the risky positions always lie. They are infinite unless the
/// covariance is singular.
struct Support {
  explicit Support(const Holdings& holdings);

  double low = -kInfinity;
  double high = kInfinity;
};

}  // namespace fartail::detail
