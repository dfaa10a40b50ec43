#include "clocks/increment.hpp"

#include "numerics/gamma_function.hpp"

namespace fartail::detail {
namespace {

// An increment below this moves no price, and its square root is still safe to divide by.
constexpr double kLeastIncrement = 1e-200;
// Nodes go on until the log density has fallen by this much, beyond which lies less than rounding.
// Over the last stretch, of the second number, cells are a whole deviation wide.
constexpr double kLastNodeFall = 40.0;
constexpr double kCoarseFall = 20.0;
constexpr std::size_t kMostIncrementNodes = 2000;
// A cell is at most this many local deviations wide, which keeps a weight within 0.3% of constant,
// and at most this many times as wide as the last.
constexpr double kCellDeviations = 0.15;
constexpr double kCellGrowth = 1.3;

}  // namespace

ClockIncrement::ClockIncrement(const Clock& clock, double dt, double s)
    : density_(clock.density(dt).value()),  // NOLINT(bugprone-unchecked-optional-access)
      tilt_(s * std::exp(density_.origin)),
      log_normaliser_(dt * clock.at(s).value) {
  // The peak solves power + early / x - late x = 0, for x = exp(y).
  const double late = density_.late - tilt_;
  const double sum =
      std::abs(density_.power) + std::sqrt(square(density_.power) + 4.0 * density_.early * late);
  const double x = density_.power > 0.0 ? sum / (2.0 * late) : 2.0 * density_.early / sum;
  mode_ = std::log(x);
  const double curvature = density_.early / x + late * x;
  width_ = 1.0 / std::sqrt(std::max(curvature, 1.0));
  // A gamma law of tiny shape is flat far beyond its peak, and prices are made where it ends.
  if (density_.early == 0.0) mode_ = std::max(mode_, -std::log(late));
  std::vector<std::pair<double, double>> nodes{{mode_, tilted_log_density(mode_)}};
  const double floor = nodes[0].second - kLastNodeFall;
  for (const double side : {-1.0, 1.0}) {
    double gap = 0.1 * width_;
    while (nodes.back().second > floor && nodes.size() < kMostIncrementNodes) {
      const double y = nodes.back().first;
      const double bend =
          late * std::exp(y) + (density_.early > 0.0 ? density_.early * std::exp(-y) : 0.0);
      const double deviations = nodes.back().second > floor + kCoarseFall ? kCellDeviations : 1.0;
      gap = std::min(kCellGrowth * gap, deviations / std::sqrt(bend));
      nodes.emplace_back(y + side * gap, tilted_log_density(y + side * gap));
    }
    if (side < 0.0) std::reverse(nodes.begin(), nodes.end());
  }
  proposal_ = LogLinearLaw(std::move(nodes));
}

// The coefficients may be huge and nearly cancel, so their sum at the origin is taken first.
double ClockIncrement::log_density(double y) const {
  const LogTimeDensity& at = density_;
  return at.constant + (at.power + (at.early - at.late)) * y - at.late * exp_remainder(y) -
         (at.early > 0.0 ? at.early * exp_remainder(-y) : 0.0);
}

double ClockIncrement::tilted_log_density(double y) const {
  return log_density(y) + tilt_ * std::exp(y) - log_normaliser_;
}

double ClockIncrement::increment(double y) const {
  return std::max(std::exp(density_.origin + y), kLeastIncrement);
}

void ClockIncrement::draw(std::size_t n, const double* levels, double* increments,
                          double* log_weight) const {
  for (std::size_t i = 0; i < n; ++i) {
    const auto [y, log_proposal] = proposal_.draw(levels[i]);
    increments[i] = increment(y);
    log_weight[i] += log_density(y) - log_proposal;
  }
}

}  // namespace fartail::detail
