#include "numerics/odds_table.hpp"

#include <cmath>

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/quadrature.hpp"

namespace fartail::detail {
namespace {

using Samples = Chebyshev::Samples;
constexpr std::size_t kNodes = Chebyshev::kNodes;

// The table ends where the log of the mass is below this; the least double has -745.
constexpr double kLeastLogMass = -790.0;
// How far the log density may vary on a piece that interpolates it, before the largest value's
// rounding swamps the rest; and on one that interpolates the density itself.
constexpr double kMostLogVariation = 200.0;
constexpr double kMostVariation = 3.0;
constexpr std::size_t kMostTablePieces = 50'000;  // bounds the time and the memory
// A tail is integrated over this many of its decay lengths, which leaves 3e-20 of it.
constexpr double kDecayLengths = 45.0;

[[noreturn]] void reject_as_extreme() {
  reject("the law's parameters are too extreme for its distribution function");
}

}  // namespace

double OddsTable::Piece::place(double y) const {
  if (power == 0.0) return ((y - low) - (high - y)) / (high - low);
  const double share = std::pow(std::abs(y) / (high - low), power);
  return low == 0.0 ? 2.0 * share - 1.0 : 1.0 - 2.0 * share;
}

double OddsTable::Piece::point(double t) const {
  if (power > 0.0)
    return (low + high) * std::pow(0.5 * (low == 0.0 ? 1.0 + t : 1.0 - t), 1.0 / power);
  return t < 0.0 ? low + 0.5 * (1.0 + t) * (high - low) : high - 0.5 * (1.0 - t) * (high - low);
}

// The density may be costly, so its log is interpolated first, on a few long pieces. Those are then
// cut until the density itself is a gentle polynomial, which is integrated from both ends.
OddsTable::OddsTable(const Density& density) : density_(density), landmarks_(density.landmarks()) {
  const std::vector<double> edges = first_edges();
  for (std::size_t i = 1; i < edges.size(); ++i) {
    if (landmarks_.core_power > 0.0 && (edges[i - 1] == 0.0 || edges[i] == 0.0)) {
      log_densities_.push_back({edges[i - 1], edges[i], {}, landmarks_.core_power});
    } else {
      fit_density(edges[i - 1], edges[i], 0);
    }
  }
  std::vector<Samples> logs;  // of the density in each piece's own variable
  for (const Piece& fitted : log_densities_) {
    if (fitted.power == 0.0) {
      split_evenly(fitted, fitted.low, fitted.high, 0, logs);
      continue;
    }
    const double end = fitted.low + fitted.high;
    pieces_.push_back(fitted);
    logs.emplace_back().fill(density.log_pdf(end) + std::log(0.5 * std::abs(end) / fitted.power));
  }
  if (pieces_.empty()) reject_as_extreme();
  accumulate(logs);
}

std::vector<double> OddsTable::first_edges() const {
  std::vector<double> edges{-landmarks_.far, landmarks_.far};
  const double offset = std::abs(landmarks_.centre);
  // The peak needs edges of its own only if it lies away from the feature at 0.
  if (landmarks_.finest > 0.0)
    add_geometric_grid(0.0, landmarks_.finest, landmarks_.far, 2.0, edges);
  if (landmarks_.finest == 0.0 || offset > 4.0 * landmarks_.width) {
    add_geometric_grid(landmarks_.centre, landmarks_.width,
                       landmarks_.finest > 0.0 ? 0.5 * offset : landmarks_.far, 2.0, edges);
  }
  std::sort(edges.begin(), edges.end());
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  const auto matters = [&](std::size_t i) {
    const double distance = std::abs(edges[i] - landmarks_.centre) + landmarks_.width;
    return !(density_.log_pdf(edges[i]) + std::log(distance) < kLeastLogMass);
  };
  std::size_t first = piece_at(edges, landmarks_.centre);
  std::size_t last = first + 1;
  while (first > 0 && matters(first)) --first;
  while (last + 1 < edges.size() && matters(last)) ++last;
  return {edges.data() + first, edges.data() + last + 1};
}

void OddsTable::fit_density(double low, double high, int depth) {
  check_cancelled();
  if (log_densities_.size() > kMostTablePieces) reject_as_extreme();
  Piece piece{low, high};
  Samples values{};
  for (std::size_t j = 0; j < kNodes; ++j)
    values[j] = density_.log_pdf(piece.point(Chebyshev::nodes()[j]));
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  if (*most + std::log(std::abs(low - landmarks_.centre) + std::abs(high - landmarks_.centre)) <
      kLeastLogMass)
    return;
  piece.polynomial = Chebyshev(values);
  // Rounding y moves the values too.
  const double sensitivity =
      (*most - *least) * (1.0 + (std::abs(low) + std::abs(high)) / (high - low));
  const double tolerance = landmarks_.noise + 2.0 * kEpsilon * (std::abs(*most) + sensitivity);
  // Roughness that survives several halvings is noise, so from then on the tolerance doubles.
  const bool is_good =
      *most - *least < kMostLogVariation &&
      piece.polynomial.roughness() <= tolerance * std::exp2(std::max(0, depth - 3));
  if (is_good || depth == 40) {
    if (std::isfinite(*least)) log_densities_.push_back(piece);
    return;
  }
  fit_density(low, 0.5 * (low + high), depth + 1);
  fit_density(0.5 * (low + high), high, depth + 1);
}

void OddsTable::split_evenly(const Piece& fitted, double low, double high, int depth,
                             std::vector<Samples>& logs) {
  check_cancelled();
  if (pieces_.size() > 10 * kMostTablePieces) reject_as_extreme();
  const Piece piece{low, high};
  Samples values{};
  Samples scaled{};
  for (std::size_t j = 0; j < kNodes; ++j) {
    values[j] = fitted.polynomial(fitted.place(piece.point(Chebyshev::nodes()[j]))) +
                std::log(0.5 * (high - low));
  }
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  for (std::size_t j = 0; j < kNodes; ++j) scaled[j] = std::exp(values[j] - *most);
  const double sensitivity = (*most - *least) * std::abs(low) / (high - low);
  const double tolerance = (1e-14 + kEpsilon * (4.0 * std::abs(*most) + sensitivity)) *
                           std::exp2(std::max(0, depth - 6));
  if (depth == 30 ||
      (*most - *least <= kMostVariation && Chebyshev(scaled).roughness() <= tolerance)) {
    pieces_.push_back(piece);
    logs.push_back(values);
    return;
  }
  split_evenly(fitted, low, 0.5 * (low + high), depth + 1, logs);
  split_evenly(fitted, 0.5 * (low + high), high, depth + 1, logs);
}

void OddsTable::accumulate(const std::vector<Samples>& logs) {
  const std::size_t count = pieces_.size();
  std::vector<Samples> odds(count);
  for (const std::size_t side : {0, 1}) {
    double log_mass = log_mass_beyond(side == 0 ? pieces_.front().low : pieces_.back().high, side);
    for (std::size_t step = 0; step < count; ++step) {
      const std::size_t p = side == 0 ? step : count - 1 - step;
      const auto node = [side](std::size_t j) { return side == 0 ? j : kNodes - 1 - j; };
      const double unit = std::max(log_mass, *std::max_element(logs[p].begin(), logs[p].end()));
      Samples scaled{};
      for (std::size_t j = 0; j < kNodes; ++j) scaled[j] = std::exp(logs[p][node(j)] - unit);
      const Samples running = Chebyshev(scaled).running_integral();
      const double before = std::exp(log_mass - unit);
      for (std::size_t j = 0; j < kNodes; ++j) {
        log_mass = unit + std::log(before + running[j]);
        odds[p][node(j)] += side == 0 ? log_mass : -log_mass;
      }
    }
  }
  for (std::size_t p = 0; p < count; ++p) {
    pieces_[p].polynomial = Chebyshev(odds[p]);
    edges_.push_back(pieces_[p].low);
    edge_odds_.push_back(odds[p].front());
  }
  edges_.push_back(pieces_.back().high);
  edge_odds_.push_back(odds.back().back());
}

double OddsTable::log_mass_beyond(double y, std::size_t side) const {
  const double sign = side == 0 ? -1.0 : 1.0;
  const double index = landmarks_.tail_index[side];
  const double here = density_.log_pdf(y);
  const double distance = std::abs(y - landmarks_.centre);
  if (here == -kInfinity) return here;
  if (index == 0.0) {
    // So far out, the factor between density and mass is lost in the rounding of the log.
    if (here < -1e13 || std::abs(y) >= landmarks_.far)
      return here + std::log(distance / (1.0 + std::abs(here)));
    // The tolerance below bounds the coarser rule. On a near exponential the finer one is exact.
    const double decay = 1e-3 * distance / (here - density_.log_pdf(y + sign * 1e-3 * distance));
    const auto log_integrand = [&](std::size_t n, const double* t, double* out) {
      for (std::size_t i = 0; i < n; ++i) out[i] = density_.log_pdf(y + sign * decay * t[i]);
    };
    return std::log(decay) + log_integral(log_integrand, {0.0, kDecayLengths}, 1e-8).log_value;
  }
  const double end = sign * std::max(landmarks_.far, sign * y);
  const double power_part = density_.log_pdf(end) + std::log(std::abs(end)) - std::log(index);
  if (end == y) return power_part;
  const auto log_integrand = [&](double u) { return density_.log_pdf(y + sign * std::exp(u)) + u; };
  const double typical = std::log(distance / (1.0 + std::abs(here)));
  std::vector<double> grid;
  add_geometric_grid(typical, 2.0, 1500.0, 2.0, grid);
  const double last = std::log(std::abs(end - y));
  return log_add(power_part,
                 log_integral_on_grid(log_integrand, std::min(typical, last) - kDecayLengths, last,
                                      grid, 1e-13)
                     .log_value);
}

double OddsTable::log_odds(double y, bool in_range) const {
  if (y >= edges_.front() && y <= edges_.back()) {
    const Piece& piece = pieces_[piece_at(edges_, y)];
    return piece.polynomial(piece.place(y));
  }
  const std::size_t side = y > edges_.back() ? 1 : 0;
  const double edge = side == 0 ? edge_odds_.front() : -edge_odds_.back();
  const double log_mass =
      std::isinf(y) || (in_range && edge < -746.0) ? -kInfinity : log_mass_beyond(y, side);
  return (side == 0 ? 1.0 : -1.0) * (log_mass - log_subtract(0.0, log_mass));
}

double OddsTable::quantile(double log_odds) const {
  if (std::isinf(log_odds)) return log_odds;
  if (log_odds < edge_odds_.front() || log_odds > edge_odds_.back()) {
    // Only a power tail outlasts the table.
    const bool left = log_odds < edge_odds_.front();
    const double sign = left ? -1.0 : 1.0;
    const double fall = log_add(0.0, sign * log_odds) -
                        log_add(0.0, sign * (left ? edge_odds_.front() : edge_odds_.back()));
    return sign * std::exp(std::log(std::abs(left ? edges_.front() : edges_.back())) +
                           fall / landmarks_.tail_index[left ? 0 : 1]);
  }
  const std::size_t p = piece_at(edge_odds_, log_odds);
  const double rise = edge_odds_[p + 1] - edge_odds_[p];
  const double start =
      rise > 0.0 ? std::min(2.0 * (log_odds - edge_odds_[p]) / rise - 1.0, 1.0) : 0.0;
  return pieces_[p].point(pieces_[p].polynomial.solve(log_odds, start));
}

double OddsTable::log_pdf(double y) const {
  const auto piece =
      std::lower_bound(log_densities_.begin(), log_densities_.end(), y,
                       [](const Piece& candidate, double x) { return candidate.high < x; });
  if (piece == log_densities_.end() || y < piece->low || piece->power > 0.0)
    return density_.log_pdf(y);
  return piece->polynomial(piece->place(y));
}

}  // namespace fartail::detail
