#pragma once

#include <cstddef>
#include <vector>

namespace fartail::detail {

/// The most values, times by assets, in one path.
constexpr std::size_t kMostPathValues = 1'000'000;

/// In years.
constexpr double kLatestTime = 1e4;
/// Times and lengths within this share of each other are one: a schedule that was summed step by
/// step is off by no more.
constexpr double kSameTime = 1e-12;

/// The steps of positive length between increasing times.
struct TimeGrid {
  explicit TimeGrid(const std::vector<double>& all_times);

  std::size_t steps() const { return times.size(); }
  double start_of(std::size_t step) const { return step == 0 ? 0.0 : times[step - 1]; }

  bool includes_zero;
  /// The end of each step.
  std::vector<double> times;
  /// Lengths that differ only by rounding are equal here, so that even steps can share work.
  std::vector<double> lengths;
};

/// Checks the times in the argument `name`, and that they make a path of a supported size.
void require_grid(const char* name, const std::vector<double>& times, std::size_t assets);

}  // namespace fartail::detail
