#include "sums/conditional_value.hpp"

namespace fartail::detail {

ConditionalValue::ConditionalValue(const SignedSum& sum, const Conditioning& conditioning)
    : sum_(sum),
      conditioning_(conditioning),
      clock_(conditioning.steps(), kBatch),
      normals_(conditioning.steps() * conditioning.factors() + 1, kBatch),
      increments_(conditioning.steps() * conditioning.factors() + 1, kBatch),
      intercepts_(conditioning.steps() * conditioning.assets(), kBatch),
      slopes_(conditioning.steps() * conditioning.assets(), kBatch) {
  std::fill_n(ends_[0].data(), kBatch, -kInfinity);
  std::fill_n(ends_[1].data(), kBatch, kInfinity);
  const std::size_t m = conditioning.steps();
  for (std::size_t k = 0; k < m; ++k) std::fill_n(clock(k), kBatch, sum.law->grid.lengths[k]);
  const auto add_split = [this](std::size_t first, std::size_t last) {
    if (last - first > 1) splits_.push_back({first, (first + last) / 2, last});
  };
  add_split(0, m);
  for (std::size_t next = 0; next < splits_.size(); ++next) {
    const Split split = splits_[next];
    add_split(split.first, split.middle);
    add_split(split.middle, split.last);
  }
  log_shares_ = conditioning.mode.shares;
  for (std::size_t t = 0; t < log_shares_.size(); ++t)
    log_shares_.data()[t] = std::log(std::abs(log_shares_.data()[t]));
  if (sum.has_shorts()) signed_line_.emplace(sum);
}

void ConditionalValue::draw_normals(const SobolPoints& points, std::size_t first_dimension) {
  const std::size_t r = conditioning_.factors();
  for (std::size_t row = 0; row < conditioning_.steps() * r; ++row)
    points.normals(first_dimension + conditioning_.normal_dimension(row / r, row % r), normal(row));
}

// The Brownian bridge in clock time, on increments so that tiny ones keep their digits.
void ConditionalValue::build_increments() {
  const std::size_t r = conditioning_.factors();
  double early[kBatch];
  double late[kBatch];
  const auto elapsed = [this](std::size_t first, std::size_t last, double* out) {
    std::fill_n(out, kBatch, 0.0);
    for (std::size_t k = first; k < last; ++k) kernels().add_scaled(kBatch, 1.0, clock(k), out);
  };
  elapsed(0, conditioning_.steps(), early);
  for (double& time : early) time = std::sqrt(time);
  for (std::size_t f = 0; f < r; ++f) {
    for (std::size_t i = 0; i < kBatch; ++i) increments_.row(f)[i] = early[i] * normal(f)[i];
  }
  for (std::size_t node = 0; node < splits_.size(); ++node) {
    const Split& split = splits_[node];
    elapsed(split.first, split.middle, early);
    elapsed(split.middle, split.last, late);
    double noise[kBatch];
    for (std::size_t i = 0; i < kBatch; ++i) {
      const double inverse = 1.0 / (early[i] + late[i]);
      early[i] *= inverse;
      noise[i] = std::sqrt(early[i] * late[i]);
      late[i] *= inverse;
    }
    for (std::size_t f = 0; f < r; ++f) {
      const double* z = normal((node + 1) * r + f);
      double* first = increments_.row(split.first * r + f);
      double* second = increments_.row(split.middle * r + f);
#pragma omp simd
      for (std::size_t i = 0; i < kBatch; ++i) {
        second[i] = late[i] * first[i] - noise[i] * z[i];
        first[i] = early[i] * first[i] + noise[i] * z[i];
      }
    }
  }
}

void ConditionalValue::build_exponents() {
  const Kernels& kernel = kernels();
  const Conditioning& given = conditioning_;
  const SignedSum& sum = sum_;
  const LevyProcess& process = *sum.law->given_clock();
  const std::size_t m = given.steps();
  const std::size_t d = given.assets();
  const std::size_t r = given.factors();
  const std::size_t stride = intercepts_.stride();
  // Correlate the increments, and measure how far they go along the direction.
  double along[kBatch] = {};
  double variance[kBatch] = {};
  std::fill_n(intercepts_.row(0), m * d * stride, 0.0);
  for (std::size_t k = 0; k < m; ++k) {
    kernel.add_product(d, kBatch, r, 1.0, {given.loadings.data(), r, 1}, increments_.row(k * r),
                       stride, intercepts_.row(k * d), stride);
    kernel.add_scaled(kBatch, given.variances[k], clock(k), variance);
  }
  kernel.add_product(1, kBatch, m * d, 1.0, {given.coefficients.data(), 0, 1}, intercepts_.row(0),
                     stride, along, kBatch);
  double inverse_deviation[kBatch];
  for (std::size_t i = 0; i < kBatch; ++i) {
    along[i] /= variance[i];
    inverse_deviation[i] = 1.0 / std::sqrt(variance[i]);
  }
  std::fill_n(moments_.row(0), kMoments * moments_.stride(), 0.0);
  double* const moment[] = {moments_.row(kTrend), moments_.row(kNoise), moments_.row(kSlope),
                            moments_.row(kSpread), moments_.row(kCross)};
  for (std::size_t asset = 0; asset < d; ++asset) {
    const double sigma = process.covariance.deviations()[asset];
    const double theta = process.theta[asset];
    double noise[kBatch] = {};
    double elapsed[kBatch] = {};
    double covariance[kBatch] = {};
    for (std::size_t k = 0; k < m; ++k) {
      const double rate = sigma * given.covariances(k, asset);
      const double level = sum.log_terms(k, asset) - sum.log_term_unit() +
                           process.drift[asset] * sum.law->grid.times[k];
      const double share = given.mode.shares(k, asset);
      const double proxy_level = share > 0.0 ? level - log_shares_(k, asset) : 0.0;
      const double* time = clock(k);
      double* intercept = intercepts_.row(k * d + asset);
      double* slope = slopes_.row(k * d + asset);
#pragma omp simd
      for (std::size_t i = 0; i < kBatch; ++i) {
        const double x = noise[i] += sigma * intercept[i] - time[i] * rate * along[i];
        const double tau = elapsed[i] += time[i];
        const double b = (covariance[i] += rate * time[i]) * inverse_deviation[i];
        const double trend = proxy_level + theta * tau;
        intercept[i] = level + theta * tau + x;
        slope[i] = b;
        moment[kTrend][i] += share * trend;
        moment[kNoise][i] += share * x;
        moment[kSlope][i] += share * b;
        moment[kSpread][i] += share * (x * (x + 2.0 * trend) + b * b - sigma * sigma * tau);
        moment[kCross][i] += share * x * b;
      }
    }
  }
  for (std::size_t i = 0; i < kBatch; ++i)
    proxy_intercept_[i] = moment[kTrend][i] + moment[kNoise][i];
}

void ConditionalValue::build() {
  build_increments();
  build_exponents();
}

void ConditionalValue::move_strike(double shift, double log_factor) {
  const auto add = [](double* row, double amount) {
    for (std::size_t i = 0; i < kBatch; ++i) row[i] += amount;
  };
  for (std::size_t t = 0; t < log_shares_.size(); ++t) add(intercepts_.row(t), -shift);
  add(proxy_intercept_.data(), -shift);
  add(moments_.row(kTrend), -shift);
  add(log_weight(), log_factor);
}

ExponentialRows ConditionalValue::rows(std::size_t first, std::size_t count) const {
  return {intercepts_.row(first), slopes_.row(first), slopes_.stride(), count};
}

/// Adds `factor` times the weighted mean of the terms over the Z where the option is in the money.
void ConditionalValue::add_in_the_money(const ExponentialRows& terms, double factor,
                                        double* out) const {
  const auto add = [&](const Buffer& low, const Buffer& high) {
    kernels().add_partial_means(kBatch, terms, low.data(), high.data(), log_weight_.data(), factor,
                                out);
  };
  if (conditioning_.kind == Kind::put) return add(lower_root_, upper_root_);
  add(upper_root_, ends_[1]);
  if (conditioning_.has_mixed_signs) add(ends_[0], lower_root_);
}

/// From `add`, which adds a multiple of the mean of some terms where it pays.
template <class Add>
void ConditionalValue::write_payoff(const ExponentialRows& terms, double* out,
                                    const Add& add) const {
  const bool vanilla = sum_.shape == Shape::vanilla;
  const double sign = sign_of(conditioning_.kind);
  std::fill_n(out, kBatch, 0.0);
  add({zeros_.data(), zeros_.data(), 0, 1}, vanilla ? -sign : 1.0, out);
  if (vanilla) add(terms, sign, out);
}

const double* ConditionalValue::value() {
  if (signed_line_) {
    std::fill_n(value_.data(), kBatch, 0.0);
    signed_line_->find_region(intercepts_, slopes_, log_weight_.data());
    signed_line_->add_payoff(intercepts_, slopes_, log_weight_.data(), 1.0, value_.data());
    return value_.data();
  }
  const ExponentialRows terms = rows(0, log_shares_.size());
  knows_roots_ = false;
  // The proxy never exceeds the sum, so its root lies beyond the upper one.
  for (std::size_t i = 0; i < kBatch; ++i)
    upper_root_[i] = -proxy_intercept_[i] / moments_.row(kSlope)[i];
  roots_along_line(terms, conditioning_.has_mixed_signs, lower_root_.data(), upper_root_.data());
  write_payoff(terms, value_.data(),
               [this](const ExponentialRows& part, double factor, double* out) {
                 add_in_the_money(part, factor, out);
               });
  return value_.data();
}

/// Sets low_ and high_ to where the proxy with this intercept is in the money.
void ConditionalValue::bound_by_proxy(const double* intercept) {
  const bool put = conditioning_.kind == Kind::put;
  for (std::size_t i = 0; i < kBatch; ++i) {
    const double root = -intercept[i] / moments_.row(kSlope)[i];
    low_[i] = put ? -kInfinity : root;
    high_[i] = put ? root : kInfinity;
  }
}

const double* ConditionalValue::proxy_value() {
  bound_by_proxy(proxy_intercept_.data());
  write_payoff({proxy_intercept_.data(), moments_.row(kSlope), 0, 1}, proxy_value_.data(),
               [this](const ExponentialRows& part, double factor, double* out) {
                 kernels().add_partial_means(kBatch, part, low_.data(), high_.data(),
                                             log_weight_.data(), factor, out);
               });
  return proxy_value_.data();
}

// The sum is about the proxy times 1 + half the variance of the terms' exponents. The factor and
// the typical Z below depend on the clock alone, so the mean is exactly 0.
const double* ConditionalValue::dispersion() {
  bound_by_proxy(moments_.row(kTrend));
  std::fill_n(dispersion_.data(), kBatch, 0.0);
  kernels().add_partial_means(kBatch, {moments_.row(kTrend), moments_.row(kSlope), 0, 1},
                              low_.data(), high_.data(), log_weight_.data(), 0.5,
                              dispersion_.data());
  const double sign = sign_of(conditioning_.kind);
  for (std::size_t i = 0; i < kBatch; ++i) {
    const double root = sign < 0.0 ? high_[i] : low_[i];
    // About E[Z] beyond the root (Birnbaum 1942), and right at 0 as 2.5 is near 8 / pi.
    const double typical = 0.5 * (root + sign * std::sqrt(root * root + 2.5));
    dispersion_[i] *= moments_.row(kSpread)[i] + 2.0 * typical * moments_.row(kCross)[i];
  }
  return dispersion_.data();
}

}  // namespace fartail::detail
