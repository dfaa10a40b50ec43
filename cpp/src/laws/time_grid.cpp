#include "laws/time_grid.hpp"

#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {

TimeGrid::TimeGrid(const std::vector<double>& all_times)
    : includes_zero(all_times.front() == 0.0),
      times(all_times.begin() + (includes_zero ? 1 : 0), all_times.end()) {
  for (std::size_t k = 0; k < steps(); ++k) {
    const double length = times[k] - start_of(k);
    // Within the rounding of the times, unless that would change a tiny step noticeably.
    const bool repeats = k > 0 && std::abs(length - lengths.back()) <=
                                      std::min(4.0 * kEpsilon * times[k], 1e-9 * length);
    lengths.push_back(repeats ? lengths.back() : length);
  }
}

void require_grid(const char* name, const std::vector<double>& times, std::size_t assets) {
  require_times(name, times);
  for (const double time : {times[times.size() > 1 ? 1 : 0], times.front(), times.back()}) {
    if (time != 0.0) require_within(name, time, 1e-16, kLatestTime);
  }
  if (times.size() * assets > kMostPathValues) {
    reject(name, " has ", times.size(), " times for ", assets, " assets, but a path holds at most ",
           kMostPathValues, " values");
  }
}

}  // namespace fartail::detail
