#include "numerics/quadrature.hpp"

#include "fartail/cancel.hpp"
#include "numerics/density.hpp"
#include "simd/kernels.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kFineNodes = 24;
// The search for a maximum ends once the neighbours of the best probe lie within this fall of it,
// and within this ratio of each other's distance: the probes then resolve the peak.
constexpr double kResolvedFall = 2.0;
constexpr double kMostGapRatio = 4.0;
// This many pieces pay for a call of a batch's integrand, and still fit in the cache.
constexpr std::size_t kPiecesACall = 512;

/// A rule on (-1, 1) with the weights of its gap to a coarser one, and how to subdivide under it.
struct Scheme {
  std::size_t size;
  /// A piece is cut into `cuts` if its error passes this share of what the whole integral may have.
  int cuts;
  double share;
  /// An integral gives up at this many pieces more than it began with.
  std::size_t most_pieces;
  double nodes[kMostNodes] = {};
  double weights[kMostNodes] = {};
  double gap_weights[kMostNodes] = {};
};

/// Rules of 24 and 16 points, for a smooth integrand. Few pieces carry its error.
Scheme gauss_legendre() {
  Scheme rule{kMostNodes, 2, 0.5, 200};
  for (std::size_t i = 0; i < kMostNodes; ++i) {
    const bool fine = i < kFineNodes;
    const auto [node, weight] = fine ? legendre_node(i, kFineNodes)
                                     : legendre_node(i - kFineNodes, kMostNodes - kFineNodes);
    rule.nodes[i] = node;
    rule.weights[i] = fine ? weight : 0.0;
    rule.gap_weights[i] = fine ? weight : -weight;
  }
  return rule;
}

/// Clenshaw and Curtis's (1960) nested rules of 33 and 17 points. They include the ends of a piece,
/// so they cannot step over a jump or a peak that lies beside one. Quartering saves calls.
Scheme clenshaw_curtis() {
  const auto weight = [](std::size_t i, std::size_t n) {
    double sum = 1.0;
    for (std::size_t k = 2; k <= n; k += 2)
      sum -= (k < n ? 2.0 : 1.0) * std::cos(kPi * (k * i % (2 * n)) / n) / (k * k - 1.0);
    return (i % n == 0 ? 1.0 : 2.0) * sum / n;
  };
  Scheme rule{33, 4, 1.0, 8192};
  for (std::size_t i = 0; i < rule.size; ++i) {
    rule.nodes[i] = -std::cos(kPi * i / 32);
    rule.weights[i] = weight(i, 32);
    rule.gap_weights[i] = rule.weights[i] - (i % 2 == 0 ? weight(i / 2, 16) : 0.0);
  }
  return rule;
}

/// The integral of integrand `row` over (low, high) and its error, in units of exp(log_unit).
struct Piece {
  double at(double share) const { return share < 1.0 ? low + share * (high - low) : high; }

  /// From the logs at its nodes, in a padded array that it overwrites.
  void integrate(const Scheme& rule, double* logs) {
    const Kernels& kernel = kernels();
    const double peak = kernel.largest(rule.size, logs);
    if (peak == -kInfinity) return;
    kernel.exp(rule.size, logs, -peak, logs);
    log_unit = peak + std::log(0.5 * (high - low));
    value = kernel.dot(rule.size, rule.weights, logs);
    error = std::abs(kernel.dot(rule.size, rule.gap_weights, logs));
  }

  std::size_t row;
  std::size_t integral;  // the one that it is a part of
  double low;
  double high;
  double log_unit = -kInfinity;
  double value = 0.0;
  double error = 0.0;
  double unit = 0.0;  // exp(log_unit), in the units of that integral
};

/// The sum of the pieces of one integral.
struct PieceSum {
  /// A value is known no better than the rounding of its log.
  double rounding() const { return 16.0 * kEpsilon * (2.0 + std::abs(log_unit)); }
  LogIntegral result() const {
    return {log_unit + std::log(value), log_unit == -kInfinity ? 0.0 : error / value + rounding()};
  }

  double log_unit = -kInfinity;
  double value = 0.0;
  double error = 0.0;
  std::size_t added_pieces = 0;
  bool gave_up = false;
};

/// Adaptive subdivision of one integral for each run of `parts` rows. `integrate(pieces, n)` fills
/// in new pieces. Each is tested alone, so that it ends on a noisy integrand too.
template <class Integrate>
std::vector<PieceSum> subdivide(const Scheme& rule, const double* edges, std::size_t rows,
                                std::size_t cols, std::size_t parts, double tolerance,
                                const Integrate& integrate) {
  std::vector<Piece> pieces;
  pieces.reserve(rows * cols);
  for (std::size_t row = 0; row < rows; ++row, edges += cols) {
    for (std::size_t j = 1; j < cols; ++j) {
      if (edges[j] > edges[j - 1]) pieces.push_back({row, row / parts, edges[j - 1], edges[j]});
    }
  }
  std::vector<PieceSum> sums((rows + parts - 1) / parts);
  for (std::size_t done = 0; done < pieces.size();) {
    integrate(&pieces[done], pieces.size() - done);
    for (PieceSum& sum : sums) sum = {-kInfinity, 0.0, 0.0, sum.added_pieces, sum.gave_up};
    for (const Piece& it : pieces)
      sums[it.integral].log_unit = std::max(sums[it.integral].log_unit, it.log_unit);
    for (Piece& it : pieces) {
      PieceSum& sum = sums[it.integral];
      it.unit = it.log_unit == sum.log_unit ? 1.0 : std::exp(it.log_unit - sum.log_unit);
      sum.value += it.unit * it.value;
      sum.error += it.unit * it.error;
    }
    const auto rough = std::partition(pieces.begin(), pieces.end(), [&](const Piece& it) {
      PieceSum& sum = sums[it.integral];
      // The nodes of a narrow piece are known no better than the rounding of its ends.
      const double jitter = 4.0 * kEpsilon * std::abs(it.low) / (it.high - it.low);
      const double allowed = rule.share * std::max(tolerance, sum.rounding()) * sum.value;
      if (sum.gave_up || !(it.unit * (it.error - jitter * it.value) > allowed)) return true;
      sum.added_pieces += rule.cuts - 1;
      sum.gave_up = sum.added_pieces > rule.most_pieces;
      return sum.gave_up;
    });
    if (rough == pieces.end()) break;
    check_cancelled();
    const std::vector<Piece> parents(rough, pieces.end());
    pieces.erase(rough, pieces.end());
    done = pieces.size();
    for (const Piece& it : parents) {
      for (int cut = 0; cut < rule.cuts; ++cut)
        pieces.push_back(
            {it.row, it.integral, it.at(1.0 * cut / rule.cuts), it.at((cut + 1.0) / rule.cuts)});
    }
  }
  return sums;
}

/// The two ends and the points between them, in increasing order.
std::vector<double> grid_between(double low, double high, std::vector<double> points) {
  const auto is_outside = [=](double x) { return !(x > low && x < high); };
  points.erase(std::remove_if(points.begin(), points.end(), is_outside), points.end());
  points.insert(points.end(), {low, high});
  std::sort(points.begin(), points.end());
  points.erase(std::unique(points.begin(), points.end()), points.end());
  return points;
}

}  // namespace

// By Newton's method on the recurrence of the Legendre polynomials.
std::pair<double, double> legendre_node(std::size_t i, std::size_t count) {
  long double x = std::cos(kPi * (i + 0.75) / (count + 0.5));
  long double slope = 0.0;
  for (int iteration = 0; iteration < 6; ++iteration) {  // from a start good to three digits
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
  return {x, 2 / ((1 - x * x) * slope * slope)};
}

LogIntegral log_integral(const LogIntegrand& function, const std::vector<double>& edges,
                         double tolerance) {
  static const Scheme rule = gauss_legendre();
  const auto integrate = [&](Piece* pieces, std::size_t n) {
    double x[kMostNodes + kPadding] = {};
    double logs[kMostNodes + kPadding] = {};
    for (Piece* it = pieces; it < pieces + n; ++it) {
      const double half = 0.5 * (it->high - it->low);
      for (std::size_t j = 0; j < kMostNodes; ++j) x[j] = it->low + half * (1.0 + rule.nodes[j]);
      function(kMostNodes, x, logs);
      it->integrate(rule, logs);
    }
  };
  return subdivide(rule, edges.data(), 1, edges.size(), 1, tolerance, integrate).front().result();
}

std::pair<std::vector<double>, double> log_integrals(const BatchIntegrand& function,
                                                     const Matrix& edges, std::size_t parts,
                                                     double tolerance) {
  static const Scheme rule = clenshaw_curtis();
  const auto integrate = [&](Piece* pieces, std::size_t n) {
    for (Piece* end = pieces + n; pieces < end; pieces += n) {
      n = std::min<std::size_t>(end - pieces, kPiecesACall);
      std::vector<std::size_t> rows(n);
      Matrix x(n, rule.size);
      for (std::size_t i = 0; i < n; ++i) {
        rows[i] = pieces[i].row;
        for (std::size_t j = 0; j < rule.size; ++j)
          x(i, j) = pieces[i].at(0.5 + 0.5 * rule.nodes[j]);
      }
      const Matrix found = function(rows, x);
      double logs[kMostNodes + kPadding] = {};
      for (std::size_t i = 0; i < n; ++i) {
        for (std::size_t j = 0; j < rule.size; ++j)
          logs[j] = found(i, j) < kInfinity ? found(i, j) : -kInfinity;
        pieces[i].integrate(rule, logs);
      }
    }
  };
  std::vector<double> logs;
  double missed = 0.0;
  for (const PieceSum& sum :
       subdivide(rule, edges.data(), edges.rows(), edges.cols(), parts, tolerance, integrate)) {
    logs.push_back(sum.result().log_value);
    if (sum.gave_up) missed = std::max(missed, sum.result().rel_error);
  }
  return {logs, missed};
}

LogIntegral log_integral_of_peak(const LogIntegrand& function, const Peak& peak, double tolerance) {
  if (!(peak.high > peak.low)) return {-kInfinity, 0.0};
  std::vector<double> probes;
  probes.reserve(kMostNodes + kPadding);
  add_geometric_grid(0.0, peak.finest, std::max(-peak.low, peak.high), 2.0, probes);
  probes = grid_between(peak.low, peak.high, std::move(probes));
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

  const auto [low, top, high] = std::array{probes[first], probes[best], probes[last]};
  probes = peak.kinks;  // the edges take over the probes' memory
  add_geometric_grid(top, peak.coarse, high - low, 4.0, probes);
  return log_integral(function, grid_between(low, high, std::move(probes)), tolerance);
}

Maximum find_maximum(const std::function<double(double)>& function, double low, double high,
                     const std::vector<double>& grid) {
  const std::vector<double> points = grid_between(low, high, grid);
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
    const double allowed = kResolvedFall + 8.0 * kEpsilon * std::abs(best->second);
    const bool left_open = best->second - left->second > allowed ||
                           (right_gap > 0.0 && left_gap > kMostGapRatio * right_gap);
    const bool right_open = best->second - right->second > allowed ||
                            (left_gap > 0.0 && right_gap > kMostGapRatio * left_gap);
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
  const Maximum maximum = find_maximum(function, low, high, grid);
  if (!(high > low) || maximum.height == -kInfinity) return {-kInfinity, 0.0};
  const auto counts = [&](const auto& probe) {
    return probe.second >= maximum.height - kNegligibleFall;
  };
  const auto& probes = maximum.probes;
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
