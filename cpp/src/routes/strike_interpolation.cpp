#include "routes/strike_interpolation.hpp"

#include <numeric>

#include "fartail/cancel.hpp"
#include "numerics/normal.hpp"

namespace fartail::detail {
namespace {

// Polynomials double their degree from the first of these to the last, keeping their nodes.
// Tolerances below the third seldom end at the first.
constexpr std::size_t kFirstStrikeDegree = 8;
constexpr std::size_t kLastStrikeDegree = 32;
constexpr double kLowDegreeTolerance = 1e-5;
// A node costs more than a strike alone, and may be wasted. Each new one must serve this many.
constexpr std::size_t kStrikesPerNode = 2;
// Lebesgue's constant at the last degree: the most that errors at the nodes can grow.
constexpr double kLebesgue = 3.2;
// The error is a share of the gap to half the degree: this many times that gap's share of the one
// before. The share is at most 2, and no less than a kink like k |k| would leave.
constexpr double kStrikeGapSafety = 8.0;
constexpr Interval kStrikeGapShares{0.4, 2.0};

/// The barycentric formula (Berrut and Trefethen 2004), on every `stride`th Lobatto node.
double lobatto_polynomial(const Vector& nodes, const Vector& heights, std::size_t stride,
                          double x) {
  double above = 0.0;
  double below = 0.0;
  for (std::size_t k = 0; k < nodes.size(); k += stride) {
    if (x == nodes[k]) return heights[k];
    const double size = k == 0 || k + 1 == nodes.size() ? 0.5 : 1.0;
    const double weight = (k / stride % 2 == 0 ? size : -size) / (x - nodes[k]);
    above += weight * heights[k];
    below += weight;
  }
  return above / below;
}

/// The most that the polynomial on every `stride`th node differs from that on half as many.
double lobatto_gap(const Vector& nodes, const Vector& heights, std::size_t stride) {
  double gap = 0.0;
  for (std::size_t k = stride; k < nodes.size(); k += 2 * stride)
    gap = std::max(gap,
                   std::abs(heights[k] - lobatto_polynomial(nodes, heights, 2 * stride, nodes[k])));
  return gap;
}

class StrikeInterpolation {
 public:
  /// Positions among the log strikes, in the order of those.
  using Place = std::vector<std::size_t>::const_iterator;

  StrikeInterpolation(const ValueAtStrike& value, const Vector& log_strikes, double tolerance)
      : found(log_strikes.size()), value_(value), logs_(log_strikes), tolerance_(tolerance) {}

  Place first_above(Place first, Place last, double level) const {
    return std::partition_point(first, last, [&](std::size_t k) { return logs_[k] <= level; });
  }

  void fill(Place first, Place last) {
    const auto count = static_cast<std::size_t>(last - first);
    const std::size_t least = kFirstStrikeDegree * (tolerance_ < kLowDegreeTolerance ? 2 : 1);
    if (count > kStrikesPerNode * least && logs_[*first] < logs_[last[-1]]) {
      if (interpolate(first, last)) return;
      if (count > 2 * kStrikesPerNode * kLastStrikeDegree) {
        fill(first, first + count / 2);
        return fill(first + count / 2, last);
      }
    }
    for (; first != last; ++first) found[*first] = at(logs_[*first], tolerance_);
  }

  std::vector<Bounded> found;

 private:
  Bounded at(double log_strike, double tolerance) const {
    check_cancelled();
    return value_(log_strike, tolerance);
  }

  bool interpolate(Place first, Place last) {
    const double middle = 0.5 * (logs_[*first] + logs_[last[-1]]);
    const double radius = logs_[last[-1]] - middle;
    Vector nodes(kLastStrikeDegree + 1);
    Vector heights(nodes.size(), kNaN);
    double noise = 0.0;
    const auto count = static_cast<std::size_t>(last - first);
    for (std::size_t degree = kFirstStrikeDegree;
         degree <= kLastStrikeDegree && kStrikesPerNode * degree / 2 < count; degree *= 2) {
      const std::size_t stride = kLastStrikeDegree / degree;
      for (std::size_t k = 0; k < nodes.size(); k += stride) {
        if (!std::isnan(heights[k])) continue;
        nodes[k] = middle - radius * std::cos(kPi * k / kLastStrikeDegree);
        const Bounded node = at(nodes[k], tolerance_ / (2.0 * kLebesgue));
        heights[k] = node.log_size();
        const double error = node.rel_error() + 2.0 * kEpsilon * std::abs(heights[k]);
        if (!(node.value > 0.0 && kLebesgue * error < tolerance_)) return false;
        noise = std::max(noise, kLebesgue * error);
      }
      const double gap = lobatto_gap(nodes, heights, stride);
      const double share = kStrikeGapSafety * gap / lobatto_gap(nodes, heights, 2 * stride);
      const double error = std::expm1(noise + gap * kStrikeGapShares.nearest_to(share));
      if (!(error <= tolerance_)) continue;
      for (; first != last; ++first)
        found[*first] = {lobatto_polynomial(nodes, heights, stride, logs_[*first]), 1.0, error};
      return true;
    }
    return false;
  }

  const ValueAtStrike& value_;
  const Vector& logs_;
  double tolerance_;
};

}  // namespace

std::vector<Bounded> across_strikes(const ValueAtStrike& value, const Vector& log_strikes,
                                    double log_kink, double tolerance) {
  std::vector<std::size_t> order(log_strikes.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](std::size_t a, std::size_t b) { return log_strikes[a] < log_strikes[b]; });
  StrikeInterpolation pieces(value, log_strikes, tolerance);
  const auto kink = pieces.first_above(order.begin(), order.end(), log_kink);
  pieces.fill(order.begin(), kink);
  pieces.fill(kink, order.end());
  return std::move(pieces.found);
}

}  // namespace fartail::detail
