#include "numerics/density.hpp"

#include "numerics/log_space.hpp"
#include "numerics/odds_table.hpp"

namespace fartail::detail {

double Landmarks::heaviest_index() const {
  double least = kInfinity;
  for (const double index : tail_index) least = index > 0.0 && index < least ? index : least;
  return least;
}

const OddsTable& Density::table() const { return table_.from(*this); }

void add_geometric_grid(double centre, double first, double last, double ratio,
                        std::vector<double>& points) {
  points.push_back(centre);
  double distance = first;
  while (distance > 0.0 && distance < last) {
    points.insert(points.end(), {centre - distance, centre + distance});
    distance *= ratio;
  }
}

}  // namespace fartail::detail
