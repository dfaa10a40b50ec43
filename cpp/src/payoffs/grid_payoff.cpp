#include "payoffs/grid_payoff.hpp"

namespace fartail::detail {
namespace {

// Over this many nodes the corrections of a kink and a cut are as good as an exact integral.
constexpr double kWindowNodes = 128.0;

/// The payoff at y = log strike + gap is -expm1(-sign gap) exp(rate gap), here over exp(peak).
struct DampedPayoff {
  double log_strike;
  double sign;
  double rate;
  double peak;
};

// Three-point Gauss-Legendre rules. Their first six moments are all that a smooth step sees of so
// narrow a payoff.
void lay_window(const NestedGrids::Level& level, const DampedPayoff& payoff, Interval window,
                double* out) {
  constexpr std::pair<double, double> kRule[] = {
      {0.1127016653792583, 5.0 / 18}, {0.5, 8.0 / 18}, {0.8872983346207417, 5.0 / 18}};
  const Interval places{level.position(window.low), level.position(window.high)};
  for (auto node = static_cast<std::size_t>(places.low); node < places.high; ++node) {
    const Interval cell = places.intersected({1.0 * node, node + 1.0});
    for (const auto& [share, weight] : kRule) {
      const double position = cell.low + share * cell.width;
      const double gap = level.first + position * level.spacing - payoff.log_strike;
      const double size =
          -std::expm1(-payoff.sign * gap) * std::exp(payoff.rate * gap - payoff.peak);
      PointWeights(position).add(weight * cell.width * size, out);
    }
  }
}

/// At the nodes [first, end).
void lay_formula(const NestedGrids::Level& level, const DampedPayoff& payoff, std::size_t first,
                 std::size_t end, double* out) {
  constexpr std::size_t kChunk = 256;
  double rises[kChunk + kPadding] = {};
  double sizes[kChunk + kPadding] = {};
  for (; first < end; first += kChunk) {
    const std::size_t count = std::min(kChunk, end - first);
    for (std::size_t i = 0; i < count; ++i) {
      const double gap = level.y(first + i) - payoff.log_strike;
      rises[i] = -payoff.sign * gap;
      sizes[i] = payoff.rate * gap;
    }
    kernels().elementary(Elementary::expm1, count, rises, rises);
    kernels().exp(count, sizes, -payoff.peak, sizes);
    for (std::size_t i = 0; i < count; ++i) out[first + i] = -rises[i] * sizes[i];
  }
}

constexpr std::size_t kEdgePowers = 6;

/// Count v in nodes from an edge inwards, where the first node is at v = part. The integral of v^m
/// exceeds its sum by B_(m+1)(part) / (m + 1), with Bernoulli's polynomials.
std::array<double, kEdgePowers> excess_at_edge(double part) {
  const double x = part * (part - 1.0);
  return {part - 0.5,
          (x + 1.0 / 6) / 2,
          x * (part - 0.5) / 3,
          (x * x - 1.0 / 30) / 4,
          x * (part - 0.5) * (x - 1.0 / 3) / 5,
          (x * x * (x - 0.5) + 1.0 / 42) / 6};
}

/// The weight of the node at v = part - 2 + i, among four whose first moments are these.
double weight_at_edge(double part, const double* moments, int i) {
  constexpr double kLagrangeScales[] = {-1.0 / 6, 0.5, -0.5, 1.0 / 6};
  const auto other = [&](int k) { return part - 2.0 + (i + k) % 4; };
  const double a = other(1);
  const double b = other(2);
  const double c = other(3);
  return kLagrangeScales[i] * (moments[3] - (a + b + c) * moments[2] +
                               (a * b + b * c + c * a) * moments[1] - a * b * c * moments[0]);
}

// The Euler-Maclaurin terms of the kink: four nodes make up for that excess, times any cubic.
void correct_kink(const NestedGrids::Level& level, const DampedPayoff& payoff, std::size_t nodes,
                  double* out) {
  const double position = level.position(payoff.log_strike);
  if (!(position > 2.0 && position < nodes - 3.0)) return;
  const double first = std::ceil(position) - (payoff.sign < 0.0 ? 1.0 : 0.0);
  const double part = std::abs(first - position);
  const auto excess = excess_at_edge(part);
  // The payoff is exp(rate v) - exp((rate - spacing) v).
  const double rate = payoff.sign * payoff.rate * level.spacing;
  double moments[4] = {};
  double lower = std::exp(-payoff.peak);  // a term of the second series
  double term = 0.0;
  for (std::size_t q = 1; q < kEdgePowers; ++q) {
    term = (rate * term + level.spacing * lower) / q;
    lower *= (rate - level.spacing) / q;
    for (std::size_t p = 0; p < 4 && p + q < kEdgePowers; ++p) moments[p] += term * excess[p + q];
  }
  for (int i = 0; i < 4; ++i)
    out[static_cast<std::size_t>(first + payoff.sign * (i - 2))] +=
        weight_at_edge(part, moments, i);
}

double lay_constant(const NestedGrids& grids, ValueGrid::Region region, Interval support,
                    double damping, Panel& out) {
  using Region = ValueGrid::Region;
  const std::size_t nodes = grids.nodes();
  const double peak = std::max(-damping * support.low, -damping * support.high);
  for (std::size_t l = 0; l < grids.levels().size(); ++l) {
    const NestedGrids::Level& level = grids.levels()[l];
    double* row = out.row(l);
    for (std::size_t i = 0; i < nodes; ++i) row[i] = -damping * level.y(i);
    kernels().exp(nodes, row, -peak, row);
    std::fill_n(row + nodes, kPadding, 0.0);
    if (region != Region::everywhere)
      cut_at(level.centre, region == Region::above ? Kind::put : Kind::call, nodes, row);
  }
  return peak;
}

}  // namespace

double lay_payoff(const NestedGrids& grids, const Vanilla& option, ValueGrid::Region region,
                  double damping, double highest, Panel& out) {
  using Region = ValueGrid::Region;
  const std::size_t nodes = grids.nodes();
  const NestedGrids::Level& outer = grids.levels().front();
  const double anchor = outer.y(outer.centre);
  const double k = option.log_strike;
  const bool is_put = option.kind == Kind::put;
  const Interval allowed{region == Region::above ? anchor : outer.first,
                         region == Region::below ? anchor : std::min(highest, outer.y(nodes - 1))};
  if (option.is_constant && region != Region::nowhere)
    return lay_constant(grids, region, allowed, damping, out);
  const Interval support{is_put ? allowed.low : std::max(allowed.low, k),
                         is_put ? std::min(allowed.high, k) : allowed.high};
  if (region == Region::nowhere || support.empty()) return -kInfinity;
  const double rate = (is_put ? 0.0 : 1.0) - damping;
  const DampedPayoff payoff{k, sign_of(option.kind), rate,
                            std::max(rate * (support.low - k), rate * (support.high - k))};
  const bool has_kink = k > allowed.low && k < allowed.high;
  const bool is_window = region == ValueGrid::on_side(opposite(option.kind));
  const bool is_cut = region != Region::everywhere && (is_window || !has_kink);
  for (std::size_t l = 0; l < grids.levels().size(); ++l) {
    const NestedGrids::Level& level = grids.levels()[l];
    double* row = out.row(l);
    std::fill_n(row, nodes, 0.0);
    // A payoff that is cut within a few nodes of its strike would slip between them.
    if (is_window && support.width < kWindowNodes * level.spacing) {
      lay_window(level, payoff, support, row);
      continue;
    }
    std::size_t first = is_put ? 0 : grids.node_from(level, k);
    std::size_t end = grids.node_from(level, support.high);
    if (is_cut && region == Region::above) first = level.centre - 1;
    if (is_cut && region == Region::below) end = level.centre + 2;
    lay_formula(level, payoff, first, end, row);
    if (has_kink) correct_kink(level, payoff, nodes, row);
    if (is_cut) cut_at(level.centre, region == Region::above ? Kind::put : Kind::call, nodes, row);
  }
  return payoff.peak - damping * k;
}

void cut_at(std::size_t node, Kind side, std::size_t nodes, double* values) {
  const std::size_t dead = side == Kind::put ? node - 1 : node + 1;
  const double beyond = values[dead];
  std::fill(values + (side == Kind::put ? 0 : dead), values + (side == Kind::put ? node : nodes),
            0.0);
  values[dead] = -beyond / 24;
  values[node] *= 0.5;
  values[2 * node - dead] *= 25.0 / 24;
}

void cut_between(double position, Kind side, std::size_t nodes, double* values) {
  constexpr double kOnNode = 1e-6;
  const bool ends_below = side == Kind::put;
  // The ends of a level hold nothing.
  if (!(position > 2.0 && position < nodes - 3.0)) {
    if ((position > 2.0) == ends_below) std::fill_n(values, nodes, 0.0);
    return;
  }
  if (std::abs(position - std::round(position)) < kOnNode)
    return cut_at(static_cast<std::size_t>(std::round(position)), side, nodes, values);
  const auto first = static_cast<std::size_t>(ends_below ? std::ceil(position) : position);
  const double part = std::abs(first - position);
  const auto excess = excess_at_edge(part);
  for (int i = 0; i < 4; ++i)
    values[ends_below ? first + i - 2 : first + 2 - i] *=
        (i < 2 ? 0.0 : 1.0) + weight_at_edge(part, excess.data(), i);
  std::fill(values + (ends_below ? 0 : first + 3), values + (ends_below ? first - 2 : nodes), 0.0);
}

// A weight is a product over the nodes before its own, times one over those after.
PointWeights::PointWeights(double position)
    : first_(static_cast<std::size_t>(position) + 1 - kNodes / 2), weights_() {
  const double x = position - first_;
  double before = 1.0;
  for (std::size_t i = 0; i < kNodes; ++i) {
    weights_[i] = before;
    before *= (x - i) * (1.0 / (i + 1));
  }
  double after = 1.0;
  for (std::size_t i = kNodes; i-- > 0;) {
    weights_[i] *= after;
    after *= (i - x) * (1.0 / (kNodes - i));
  }
}

}  // namespace fartail::detail
