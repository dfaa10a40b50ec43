// The geometric proxy is that of Kemna and Vorst (1990), with weights that follow the tilt.
#include "sums/signed_sum.hpp"

namespace fartail::detail {
namespace {

/// The logs of the longs' total along a path, and of the shorts' with the strike.
std::array<double, 2> log_sides(const SignedSum& sum, const Matrix& path) {
  std::array<double, 2> sides{-kInfinity, sum.log_strike};
  for (std::size_t t = 0; t < path.size(); ++t) {
    double& side = sides[sum.is_short(t % path.cols()) ? 1 : 0];
    side = log_add(side, sum.log_terms.data()[t] + path.data()[t]);
  }
  return sides;
}

}  // namespace

std::vector<std::size_t> SignedSum::long_assets() const {
  std::vector<std::size_t> assets;
  for (std::size_t i = 0; i < log_terms.cols(); ++i) {
    if (is_held(i) && !is_short(i)) assets.push_back(i);
  }
  return assets;
}

SignedSum SignedSum::at(std::size_t step) const {
  Matrix row(1, log_terms.cols());
  std::copy_n(log_terms.row(step), row.size(), row.data());
  return {law->process->on(TimeGrid({law->grid.times[step]})), row, signs, log_strike, kind, shape};
}

Matrix SignedSum::shares_along(const Matrix& path) const {
  Matrix shares = log_terms;
  const std::size_t d = shares.cols();
  const std::size_t group = row_share > 0.0 ? d : shares.size();
  kernels().add_scaled(shares.size(), 1.0, path.data(), shares.data());
  for (double* share = shares.data(); share < shares.data() + shares.size(); share += group) {
    const auto side = [&](std::size_t t) { return has_shorts() && is_short(t % d) ? 1 : 0; };
    double peaks[] = {-kInfinity, log_strike};
    for (std::size_t t = 0; t < group; ++t) peaks[side(t)] = std::max(peaks[side(t)], share[t]);
    double totals[] = {0.0, -std::exp(log_strike - peaks[1])};
    for (std::size_t t = 0; t < group; ++t) {
      share[t] = std::exp(share[t] - peaks[side(t)]);
      totals[side(t)] += side(t) == 1 ? -share[t] : share[t];
    }
    if (row_share > 0.0) totals[0] /= row_share;
    for (std::size_t t = 0; t < group; ++t) share[t] /= totals[side(t)];
  }
  return shares;
}

double SignedSum::proxy_shift(const Matrix& shares) const {
  double result = 0.0;
  for (std::size_t t = 0; t < shares.size(); ++t) {
    const double share = shares.data()[t];
    if (share != 0.0) result -= share * (log_terms.data()[t] - std::log(std::abs(share)));
  }
  return result;
}

double SignedSum::proxy_log_strike(const Matrix& shares) const {
  double strike_share = 1.0;
  for (std::size_t t = 0; t < shares.size(); ++t) strike_share += std::min(shares.data()[t], 0.0);
  const bool counts = strike_share > 0.0 && (log_strike > -kInfinity || !has_shorts());
  return (counts ? strike_share * (log_strike - std::log(strike_share)) : 0.0) +
         proxy_shift(shares);
}

bool SignedSum::is_log_linear() const {
  const auto counts = [](double log_term) { return log_term > -kInfinity; };
  return !has_shorts() && (log_terms.rows() == 1 || row_share > 0.0) &&
         std::count_if(log_terms.row(0), log_terms.row(1), counts) == 1;
}

// A chance follows the typical path, which at a high volatility is far from the forwards.
Kind SignedSum::cheaper_side() const {
  if (!has_shorts()) return log_strike <= log_forward() ? Kind::put : Kind::call;
  const Matrix zeros(log_terms.rows(), log_terms.cols());
  const auto [longs, rest] =
      log_sides(*this, shape == Shape::vanilla ? zeros : law->log_mgf(zeros)->mean_path(0.0));
  return rest <= longs ? Kind::put : Kind::call;
}

Bounded SignedSum::parity_offset() const {
  const Bounded one = Bounded::from_log(0.0);
  if (shape == Shape::indicator) return one;
  if (!has_shorts())
    return (Bounded::from_log(log_forward() - log_strike) - one).times(sign_of(kind));
  const auto [longs, rest] = log_sides(*this, Matrix(log_terms.rows(), log_terms.cols()));
  return (Bounded::from_log(longs) - Bounded::from_log(rest)).times(sign_of(kind));
}

// The sum is convex along the line, so Newton's method converges from outside either root. The
// root of any one falling term lies before the lower.
void roots_along_line(const ExponentialRows& terms, bool some_fall, double* lower, double* upper) {
  constexpr double kNoStart = -1e140;  // beyond this a square would overflow
  kernels().exponential_roots(kBatch, terms, 0.0, 1.0, upper);
  std::fill_n(lower, kBatch, -kInfinity);
  if (!some_fall) return;
  double start[kBatch];
  std::fill_n(start, kBatch, -kInfinity);
  for (std::size_t t = 0; t < terms.count * terms.stride; t += terms.stride) {
    for (std::size_t i = 0; i < kBatch; ++i) {
      const double slope = terms.slope[t + i];
      if (slope < 0.0) start[i] = std::max(start[i], -terms.intercept[t + i] / slope);
    }
  }
  for (std::size_t i = 0; i < kBatch; ++i) lower[i] = start[i] > kNoStart ? start[i] : 0.0;
  kernels().exponential_roots(kBatch, terms, 0.0, -1.0, lower);
  for (std::size_t i = 0; i < kBatch; ++i) {
    if (!(start[i] > kNoStart)) lower[i] = -kInfinity;
    if (lower[i] >= upper[i]) lower[i] = upper[i] = -kInfinity;
  }
}

}  // namespace fartail::detail
