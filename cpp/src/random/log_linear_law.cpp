#include "random/log_linear_law.hpp"

namespace fartail::detail {
namespace {

// Cells this far below the maximum, in logs, are left coarse; and the density falls no further than
// twice that.
constexpr double kFall = 30.0;
constexpr std::size_t kMostCells = 5000;  // ends the halving of a noisy function
// Within this fall of the maximum lies nearly all the mass, so there the fit is four times as
// close.
constexpr double kCoreFall = 8.0;
// A cell whose ends differ by more than this is halved even if its middle is on the chord.
constexpr double kMostRise = 3.0;

}  // namespace

LogLinearLaw::LogLinearLaw(const std::function<double(double)>& function, const Maximum& maximum) {
  // A long cell may hold much mass at a low density, so the floor allows for the whole range.
  const double range = std::log1p(maximum.probes.back().first - maximum.probes.front().first);
  const auto relative = [&](double height) {
    return std::max(-2.0 * kFall - range, height - maximum.height);
  };
  std::vector<std::pair<double, double>> pending(maximum.probes.rbegin(), maximum.probes.rend());
  for (auto& probe : pending) probe.second = relative(probe.second);
  while (pending.size() > 1) {
    const auto left = pending.back();
    const auto right = pending[pending.size() - 2];
    const double top = std::max(left.second, right.second);
    const double middle = 0.5 * (left.first + right.first);
    if (top > -kFall && nodes_.size() < kMostCells && middle > left.first && middle < right.first) {
      const double height = relative(function(middle));
      const double allowed = (top > -kCoreFall ? 0.25 : 1.0) * kLargestGap +
                             64.0 * kEpsilon * std::abs(maximum.height);
      if (std::abs(height - 0.5 * (left.second + right.second)) > allowed ||
          std::abs(left.second - right.second) > kMostRise) {
        pending.insert(pending.end() - 1, {middle, height});
        continue;
      }
    }
    nodes_.push_back(left);
    pending.pop_back();
  }
  nodes_.push_back(pending.back());
  log_total_ = maximum.height;
  normalise();
}

void LogLinearLaw::normalise() {
  Vector masses;
  for (std::size_t c = 1; c < nodes_.size(); ++c) {
    const double rise = nodes_[c].second - nodes_[c - 1].second;
    growths_.push_back(std::expm1(rise));
    const double mean =
        std::exp(nodes_[c - 1].second) * (rise == 0.0 ? 1.0 : growths_.back() / rise);
    masses.push_back(mean * (nodes_[c].first - nodes_[c - 1].first));
  }
  cells_ = Categorical(masses);
  const double total = std::accumulate(masses.begin(), masses.end(), 0.0);
  const double log_total = std::log(total);
  for (auto& node : nodes_) node.second -= log_total;
  log_total_ += log_total;
}

LogLinearLaw::Draw LogLinearLaw::draw(double level) const {
  const std::size_t c = cells_.pick(level);
  const auto& [start, height] = nodes_[c];
  const double rise = nodes_[c + 1].second - height;
  const double part = (level - cells_.below(c)) / cells_.chance(c);
  const double climb = std::log1p(part * growths_[c]);
  const double share = rise == 0.0 ? part : climb / rise;
  return {start + (nodes_[c + 1].first - start) * share, height + climb};
}

}  // namespace fartail::detail
