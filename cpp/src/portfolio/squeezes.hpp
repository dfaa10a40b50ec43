// Where the search for a book's ways starts, besides the centre.
#pragma once

#include "portfolio/boundary.hpp"

namespace fartail::detail {

struct Squeezes {
  /// Points from which to climb, the likeliest first.
  std::vector<Vector> starts;
  /// Of those that may matter and found no room: the log of about their chance, and of that with
  /// which a sample on another line meets one.
  double log_left_out = -kInfinity;
  double log_met = -kInfinity;
};

/// A start for each position that could close the gap by its own rise, or fatten the weights of the
/// way `main` by part of one, with a log chance above `log_negligible`; and for factors that could.
/// It gives between `least` and `most`, where there are so many.
Squeezes screen_squeezes(const Holdings& holdings, const NormalBasis& basis, Balance& balance,
                         const Way& main, double log_negligible, std::size_t least,
                         std::size_t most);

/// The fewest deviations by which one position's own rise closes the gap.
double nearest_squeeze(const Holdings& holdings, const Balance& balance);

}  // namespace fartail::detail
