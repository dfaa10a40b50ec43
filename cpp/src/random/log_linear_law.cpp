#include "random/log_linear_law.hpp"

#include <algorithm>
#include <cmath>

namespace fartail::detail {
namespace {

// Cells this far below the summit, in logs, are left coarse; and the density falls no further than
// twice that.
constexpr double kFall = 30.0;
constexpr std::size_t kMostCells = 5000;

}  // namespace

LogLinearLaw::LogLinearLaw(const std::function<double(double)>& function, const Summit& summit) {
  // A long cell may hold much mass at a low density, so the floor allows for the whole range.
  const double range = std::log1p(summit.probes.back().first - summit.probes.front().first);
  const auto relative = [&](double height) {
    return std::max(-2.0 * kFall - range, height - summit.height);
  };
  std::vector<std::pair<double, double>> pending(summit.probes.rbegin(), summit.probes.rend());
  for (auto& probe : pending) probe.second = relative(probe.second);
  while (pending.size() > 1) {
    const auto left = pending.back();
    const auto right = pending[pending.size() - 2];
    const double top = std::max(left.second, right.second);
    const double middle = 0.5 * (left.first + right.first);
    if (top > -kFall && nodes_.size() < kMostCells && middle > left.first && middle < right.first) {
      const double height = relative(function(middle));
      const double allowed =
          (top > -8.0 ? 0.25 : 1.0) * kLargestGap + 64.0 * kEpsilon * std::abs(summit.height);
      if (std::abs(height - 0.5 * (left.second + right.second)) > allowed ||
          std::abs(left.second - right.second) > 3.0) {
        pending.insert(pending.end() - 1, {middle, height});
        continue;
      }
    }
    nodes_.push_back(left);
    pending.pop_back();
  }
  nodes_.push_back(pending.back());
  cumulative_.push_back(0.0);
  for (std::size_t c = 1; c < nodes_.size(); ++c) {
    const double rise = nodes_[c].second - nodes_[c - 1].second;
    const double mean =
        std::exp(nodes_[c - 1].second) * (rise == 0.0 ? 1.0 : std::expm1(rise) / rise);
    cumulative_.push_back(cumulative_.back() + mean * (nodes_[c].first - nodes_[c - 1].first));
  }
  const double total = cumulative_.back();
  for (double& level : cumulative_) level /= total;
  for (auto& node : nodes_) node.second -= std::log(total);
  log_total_ = summit.height + std::log(total);
}

LogLinearLaw::Draw LogLinearLaw::draw(double level) const {
  const std::size_t c =
      std::upper_bound(cumulative_.begin(), cumulative_.end() - 1, level) - cumulative_.begin();
  const auto& [start, height] = nodes_[c - 1];
  const double rise = nodes_[c].second - height;
  const double part = (level - cumulative_[c - 1]) / (cumulative_[c] - cumulative_[c - 1]);
  const double climb = std::log1p(part * std::expm1(rise));
  return {start + (nodes_[c].first - start) * (rise == 0.0 ? part : climb / rise), height + climb};
}

}  // namespace fartail::detail
