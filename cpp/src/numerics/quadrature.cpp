#include "numerics/quadrature.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "simd/kernels.hpp"

#include "fartail/cancel.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kFineNodes = 24;
constexpr std::size_t kMostPieces = 200;
// Beyond a fall of this much in its log, an integrand no longer counts.
constexpr double kNegligibleFall = 38.0;

/// The fine rule on (-1, 1), and then the coarse one.
struct RulePair {
  RulePair() {
    fill(0, kFineNodes);
    fill(kFineNodes, kMostNodes - kFineNodes);
  }

  void fill(std::size_t first, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      long double x = std::cos(kPi * (i + 0.75) / (count + 0.5));
      long double slope = 0.0;
      for (int iteration = 0; iteration < 6; ++iteration) {
        long double value = 1.0;
        long double before = 0.0;
        for (std::size_t k = 1; k <= count; ++k) {
          const long double next = ((2.0L * k - 1) * x * value - (k - 1.0L) * before) / k;
          before = value;
          value = next;
        }
        slope = count * (x * value - before) / (x * x - 1);
        x -= value / slope;
      }
      nodes[first + i] = static_cast<double>(x);
      weights[first + i] = static_cast<double>(2 / ((1 - x * x) * slope * slope));
    }
  }

  double nodes[kMostNodes] = {};
  double weights[kMostNodes] = {};
};

/// The integral over (low, high) and its error, in units of exp(log_unit).
struct Piece {
  double low;
  double high;
  double log_unit;
  double value;
  double error;
};

Piece integrate_piece(const LogIntegrand& function, double low, double high) {
  static const RulePair rules;
  const Kernels& kernel = kernels();
  const double half = 0.5 * (high - low);
  double x[kMostNodes + kPadding] = {};
  double y[kMostNodes + kPadding] = {};
  for (std::size_t i = 0; i < kMostNodes; ++i) x[i] = low + half * (1.0 + rules.nodes[i]);
  function(kMostNodes, x, y);
  const double peak = kernel.largest(kMostNodes, y);
  if (peak == -kInfinity) return {low, high, peak, 0.0, 0.0};
  kernel.exp(kMostNodes, y, -peak, y);
  const double fine = kernel.dot(kFineNodes, rules.weights, y);
  const double coarse =
      kernel.dot(kMostNodes - kFineNodes, rules.weights + kFineNodes, y + kFineNodes);
  return {low, high, peak + std::log(half), fine, std::abs(fine - coarse)};
}

/// 0, and distances from it that grow by `ratio` out to both ends, in increasing order.
std::vector<double> ladder(double low, double high, double first, double ratio) {
  std::vector<double> points;
  points.reserve(kMostNodes);
  for (const double end : {low, high}) {
    double distance = first;
    while (distance < std::abs(end)) {
      points.push_back(std::copysign(distance, end));
      distance *= ratio;
    }
    if (end != 0.0) points.push_back(end);
  }
  points.push_back(0.0);
  std::sort(points.begin(), points.end());
  return points;
}

}  // namespace

LogIntegral log_integral(const LogIntegrand& function, const std::vector<double>& edges,
                         double tolerance) {
  std::vector<Piece> pieces;
  pieces.reserve(edges.size() + 8);
  for (std::size_t i = 1; i < edges.size(); ++i) {
    if (edges[i] > edges[i - 1])
      pieces.push_back(integrate_piece(function, edges[i - 1], edges[i]));
  }
  while (true) {
    double log_unit = -kInfinity;
    for (const Piece& piece : pieces) log_unit = std::max(log_unit, piece.log_unit);
    if (log_unit == -kInfinity) return {log_unit, 0.0};
    double value = 0.0;
    double error = 0.0;
    double worst_error = -1.0;
    std::size_t worst = 0;
    for (std::size_t i = 0; i < pieces.size(); ++i) {
      const double factor = std::exp(pieces[i].log_unit - log_unit);
      value += factor * pieces[i].value;
      error += factor * pieces[i].error;
      if (factor * pieces[i].error > worst_error) {
        worst_error = factor * pieces[i].error;
        worst = i;
      }
    }
    const double rounding = 16.0 * kEpsilon * (2.0 + std::abs(log_unit));
    if (!(error > std::max(tolerance, rounding) * value) || pieces.size() >= kMostPieces) {
      return {log_unit + std::log(value), error / value + rounding};
    }
    check_cancelled();
    const Piece split = pieces[worst];
    const double middle = 0.5 * (split.low + split.high);
    pieces[worst] = integrate_piece(function, split.low, middle);
    pieces.push_back(integrate_piece(function, middle, split.high));
  }
}

LogIntegral log_integral_of_peak(const LogIntegrand& function, const Peak& peak, double tolerance) {
  if (!(peak.high > peak.low)) return {-kInfinity, 0.0};
  std::vector<double> probes = ladder(peak.low, peak.high, peak.finest, 2.0);
  const std::size_t count = probes.size();
  probes.resize(count + kPadding);
  std::vector<double> logs(count + kPadding);
  for (std::size_t i = 0; i < count; i += kMostNodes) {
    function(std::min(kMostNodes, count - i), &probes[i], &logs[i]);
  }
  const std::size_t best = std::max_element(logs.data(), logs.data() + count) - logs.data();
  const double floor = logs[best] - kNegligibleFall;
  std::size_t first = best;
  std::size_t last = best;
  while (first > 0 && (first == best || logs[first] >= floor)) --first;
  while (last + 1 < count && (last == best || logs[last] >= floor)) ++last;

  const double top = probes[best];
  std::vector<double> edges = ladder(probes[first] - top, probes[last] - top, peak.coarse, 4.0);
  for (double& edge : edges) edge += top;
  edges.front() = probes[first];
  edges.back() = probes[last];
  for (const double kink : peak.kinks) {
    if (kink > probes[first] && kink < probes[last]) edges.push_back(kink);
  }
  std::sort(edges.begin(), edges.end());
  return log_integral(function, edges, tolerance);
}

Summit find_summit(const std::function<double(double)>& function, double low, double high,
                   const std::vector<double>& grid) {
  std::vector<double> points{low, high};
  std::copy_if(grid.begin(), grid.end(), std::back_inserter(points),
               [&](double x) { return x > low && x < high; });
  std::sort(points.begin(), points.end());
  points.erase(std::unique(points.begin(), points.end()), points.end());
  std::vector<std::pair<double, double>> probes;
  probes.reserve(points.size() + 16);
  for (const double x : points) probes.emplace_back(x, function(x));
  const auto lower = [](const auto& a, const auto& b) { return a.second < b.second; };
  for (int round = 0;; ++round) {
    const auto best = std::max_element(probes.begin(), probes.end(), lower);
    const auto left = best == probes.begin() ? best : best - 1;
    const auto right = best + 1 == probes.end() ? best : best + 1;
    // A far neighbour may hide the true peak even if it is level, so that side is halved too.
    const double left_gap = best->first - left->first;
    const double right_gap = right->first - best->first;
    const double allowed = 2.0 + 8.0 * kEpsilon * std::abs(best->second);
    const bool left_open =
        best->second - left->second > allowed || (right_gap > 0.0 && left_gap > 4.0 * right_gap);
    const bool right_open =
        best->second - right->second > allowed || (left_gap > 0.0 && right_gap > 4.0 * left_gap);
    const auto neighbour = left_open && (!right_open || left_gap > right_gap) ? left : right;
    const double middle = 0.5 * (best->first + neighbour->first);
    if (!(left_open || right_open) || round == 150 || middle == best->first ||
        middle == neighbour->first) {
      return {best->first, best->second, probes};
    }
    probes.emplace(std::max(best, neighbour), middle, function(middle));
  }
}

LogIntegral log_integral_on_grid(const std::function<double(double)>& function, double low,
                                 double high, const std::vector<double>& grid, double tolerance) {
  const Summit summit = find_summit(function, low, high, grid);
  if (!(high > low) || summit.height == -kInfinity) return {-kInfinity, 0.0};
  const auto counts = [&](const auto& probe) {
    return probe.second >= summit.height - kNegligibleFall;
  };
  const auto& probes = summit.probes;
  auto first = std::find_if(probes.begin(), probes.end(), counts);
  auto last = std::find_if(probes.rbegin(), probes.rend(), counts).base();
  if (first != probes.begin()) --first;
  if (last != probes.end()) ++last;
  std::vector<double> edges;
  for (auto probe = first; probe < last; ++probe) edges.push_back(probe->first);
  const auto each = [&](std::size_t n, const double* x, double* out) {
    std::transform(x, x + n, out, std::cref(function));
  };
  return log_integral(each, edges, tolerance);
}

}  // namespace fartail::detail
