#pragma once

#include "portfolio/holdings.hpp"

namespace fartail::detail {

/// The coordinates between which the risky positions always lie. They are infinite unless the
/// covariance is singular.
struct Support {
  explicit Support(const Holdings& holdings);

  double low = -kInfinity;
  double high = kInfinity;
  /// False if a finite end rests on a search in so many dimensions that it may have stalled.
  bool is_sure = true;
};

}  // namespace fartail::detail
