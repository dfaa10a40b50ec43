#include "sums/signed_direction.hpp"

#include "numerics/nearest_point.hpp"
#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// Shares whose form has less than this part of its terms' own variances are a perfect hedge.
constexpr double kHedgedVariance = 1e-9;
// A direction is turned until it has about this correlation with the log ratio of each long term
// to each short one. Where the second number is beyond reach, the root would move too fast.
constexpr double kWantedPairCorrelation = 0.25;
constexpr double kLeastPairCorrelation = 2e-3;

/// The shares of those log ratios, scaled to unit variance. Constant ones are left out.
std::vector<Vector> pair_shares(const SignedSum& sum) {
  const Covariance& covariance = sum.law->given_clock()->covariance;
  const std::size_t d = covariance.size();
  std::vector<Vector> pairs;
  for (const std::size_t i : sum.long_assets()) {
    // The asset itself stands for the strike.
    for (std::size_t j = 0; j < d; ++j) {
      if (j == i ? sum.log_strike == -kInfinity : !sum.is_held(j) || !sum.is_short(j)) continue;
      const double variance =
          covariance(i, i) + (j == i ? 0.0 : covariance(j, j) - 2.0 * covariance(i, j));
      if (!(variance > kHedgedVariance * covariance(i, i))) continue;
      Vector& pair = pairs.emplace_back(d);
      pair[j] = -1.0 / std::sqrt(variance);
      pair[i] = -pair[j];
    }
  }
  return pairs;
}

/// The covariance of two forms' Brownian parts, if the clock were the calendar.
double covariance_of_forms(const Law& law, Matrix first, Matrix second) {
  const std::size_t d = first.cols();
  sum_from_the_end(first.data(), first.size(), d);
  sum_from_the_end(second.data(), second.size(), d);
  Matrix product = second;
  law.given_clock()->covariance.times(second.rows(), second.data(), product.data());
  double total = 0.0;
  for (std::size_t k = 0; k < first.rows(); ++k)
    total += law.grid.lengths[k] * kernels().dot(d, first.row(k), product.row(k));
  return total;
}

/// Scaled like shares, whose sizes add up to about 2.
Matrix scaled_like_shares(Matrix direction) {
  double size = 0.0;
  for (std::size_t t = 0; t < direction.size(); ++t) size += std::abs(direction.data()[t]);
  for (std::size_t t = 0; t < direction.size(); ++t) direction.data()[t] *= 2.0 / size;
  return direction;
}

}  // namespace

bool is_hedge(const Law& law, Matrix shares) {
  const Covariance& covariance = law.given_clock()->covariance;
  sum_from_the_end(shares.data(), shares.size(), shares.cols());
  const Vector first(shares.row(0), shares.row(1));
  double own = 0.0;
  for (std::size_t i = 0; i < first.size(); ++i) own += square(first[i]) * covariance(i, i);
  return !(dot(first, covariance.times(first)) > kHedgedVariance * own);
}

Matrix mean_direction(const SignedSum& sum, const SumWays& ways) {
  const Law& law = *sum.law;
  Matrix mean(sum.log_terms.rows(), sum.log_terms.cols());
  for (std::size_t k = 0; k < ways.centres.size(); ++k) {
    const Matrix& shares = ways.centres[k].shares;
    if (is_hedge(law, shares)) continue;
    // A line serves both of its ends.
    const double side = covariance_of_forms(law, mean, shares) < 0.0 ? -1.0 : 1.0;
    const double deviation = std::sqrt(covariance_of_forms(law, shares, shares));
    kernels().add_scaled(mean.size(), side * std::exp(ways.log_weights[k]) / deviation,
                         shares.data(), mean.data());
  }
  if (!is_hedge(law, mean)) return scaled_like_shares(std::move(mean));
  Matrix alone(mean.rows(), mean.cols());
  alone(mean.rows() - 1, sum.long_assets().front()) = 1.0;
  return alone;
}

// The least change is a quadratic programme in the pairs' correlations.
std::optional<Matrix> one_root_direction(const SignedSum& sum, const Matrix& start) {
  const Covariance& covariance = sum.law->given_clock()->covariance;
  const std::vector<Vector> pairs = pair_shares(sum);
  Vector direction(start.row(0), start.row(1));
  const double deviation = std::sqrt(dot(direction, covariance.times(direction)));
  for (double& share : direction) share /= deviation;
  Matrix corr(pairs.size(), pairs.size(), 1.0);
  std::vector<Interval> box;
  for (std::size_t a = 0; a < pairs.size(); ++a) {
    const Vector product = covariance.times(pairs[a]);
    for (std::size_t b = 0; b < a; ++b)
      corr(a, b) = corr(b, a) = std::clamp(dot(pairs[b], product), -1.0, 1.0);
    box.push_back({kWantedPairCorrelation - dot(direction, product), kInfinity});
  }
  if (std::none_of(box.begin(), box.end(), [](const Interval& it) { return it.low > 0.0; }))
    return start;
  const NearestPoint change = nearest_point(corr, box);
  if (!change.feasible || !change.converged ||
      !(kLeastPairCorrelation * change.distance < kWantedPairCorrelation))
    return std::nullopt;
  for (std::size_t a = 0; a < pairs.size(); ++a)
    add_scaled(change.multipliers[a], pairs[a], direction);
  const Matrix turned = Matrix::from_rows(direction.data(), 1, direction.size());
  if (is_hedge(*sum.law, turned)) return std::nullopt;
  return scaled_like_shares(turned);
}

Vector root_speeds(const SignedSum& sum, const Conditioning& given, const double* shares) {
  const Vector& sigma = sum.law->given_clock()->covariance.deviations();
  Vector speeds(given.factors());
  double rise = 0.0;
  for (std::size_t i = 0; i < given.assets(); ++i) {
    rise += shares[i] * sigma[i] * given.covariances(0, i) / std::sqrt(given.variances[0]);
    kernels().add_scaled(speeds.size(), shares[i] * sigma[i], given.loadings.row(i), speeds.data());
  }
  for (double& speed : speeds) speed = std::abs(speed / rise);
  return speeds;
}

// Any shares are a positive combination of the pairs'.
Vector largest_root_speeds(const SignedSum& sum, const Conditioning& given) {
  Vector largest(given.factors());
  for (const Vector& pair : pair_shares(sum)) {
    const Vector speeds = root_speeds(sum, given, pair.data());
    for (std::size_t f = 0; f < speeds.size(); ++f) largest[f] = std::max(largest[f], speeds[f]);
  }
  return largest;
}

}  // namespace fartail::detail
