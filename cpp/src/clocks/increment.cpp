#include "clocks/increment.hpp"

#include "numerics/gamma_function.hpp"

namespace fartail::detail {
namespace {

// An increment below this moves no price, and its square root is still safe to divide by.
constexpr double kLeastIncrement = 1e-200;
// Nodes go on until the log density has fallen by this much; exponential tails cover the rest.
constexpr double kLastNodeFall = 25.0;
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
  tabulate();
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

void ClockIncrement::tabulate() {
  Vector nodes{mode_};
  const double floor = tilted_log_density(mode_) - kLastNodeFall;
  for (const double side : {-1.0, 1.0}) {
    double gap = 0.1 * width_;
    while (tilted_log_density(nodes.back()) > floor && nodes.size() < kMostIncrementNodes) {
      const double y = nodes.back();
      const double curvature = (density_.late - tilt_) * std::exp(y) +
                               (density_.early > 0.0 ? density_.early * std::exp(-y) : 0.0);
      gap = std::min(kCellGrowth * gap, kCellDeviations / std::sqrt(curvature));
      nodes.push_back(y + side * gap);
    }
    if (side < 0.0) std::reverse(nodes.begin(), nodes.end());
  }
  Vector logs;
  logs.reserve(nodes.size());
  for (const double y : nodes) logs.push_back(tilted_log_density(y));
  cumulative_.push_back(0.0);
  for (std::size_t c = 0; c <= nodes.size(); ++c) {
    const std::size_t left = std::clamp<std::size_t>(c, 1, nodes.size() - 1) - 1;
    const double rise = logs[left + 1] - logs[left];
    const double slope = rise == 0.0 ? 1e-100 : rise / (nodes[left + 1] - nodes[left]);  // never 0
    const bool outer = c == 0 || c == nodes.size();
    const std::size_t top = outer ? std::min(c, nodes.size() - 1) : (slope > 0.0 ? c : c - 1);
    const double fall = outer ? -1.0 : std::expm1(-std::abs(slope) * (nodes[c] - nodes[c - 1]));
    cells_.push_back({nodes[top], logs[top], slope, fall});
    cumulative_.push_back(cumulative_.back() - std::exp(logs[top]) * fall / std::abs(slope));
  }
  const double total = cumulative_.back();
  for (double& level : cumulative_) level /= total;
  const double log_total = std::log(total);
  for (Cell& cell : cells_) cell.log_density -= log_total;
}

void ClockIncrement::draw(std::size_t n, const double* levels, double* increments,
                          double* log_weight) const {
  for (std::size_t i = 0; i < n; ++i) {
    const std::size_t c = std::upper_bound(cumulative_.begin(), cumulative_.end() - 1, levels[i]) -
                          cumulative_.begin() - 1;
    const Cell& cell = cells_[c];
    const double from_top =
        (cell.slope > 0.0 ? cumulative_[c + 1] - levels[i] : levels[i] - cumulative_[c]) /
        (cumulative_[c + 1] - cumulative_[c]);
    const double drop = std::log1p(from_top * cell.fall);
    const double y = cell.top + drop / cell.slope;
    increments[i] = increment(y);
    log_weight[i] += log_density(y) - (cell.log_density + drop);
  }
}

}  // namespace fartail::detail
