#include "mixtures/density.hpp"

#include <utility>

#include "mixtures/odds_table.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {

double Landmarks::heaviest_index() const {
  double least = kInfinity;
  for (const double index : tail_index) least = index > 0.0 && index < least ? index : least;
  return least;
}

// The lock is not held while building, which may wait for Python's own lock to look for Ctrl-C.
const OddsTable& Density::table() const {
  {
    const std::scoped_lock lock(mutex_);
    if (table_) return *table_;
  }
  auto built = std::make_shared<const OddsTable>(*this);
  const std::scoped_lock lock(mutex_);
  if (!table_) table_ = std::move(built);
  return *table_;
}

void add_ladder(double centre, double first, double last, double ratio,
                std::vector<double>& points) {
  points.push_back(centre);
  double distance = first;
  while (distance > 0.0 && distance < last) {
    points.insert(points.end(), {centre - distance, centre + distance});
    distance *= ratio;
  }
}

}  // namespace fartail::detail
