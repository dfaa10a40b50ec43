// Any weighted geometric mean of the assets passes the level when they all do. The best weights
// are the multipliers of the dominating point: given the clock, that of a Gaussian orthant.
#include "payoffs/joint_passage.hpp"

#include <numeric>

#include "laws/levy_process.hpp"
#include "numerics/nearest_point.hpp"
#include "payoffs/rainbow.hpp"

namespace fartail::detail {
namespace {

// Shrinking the correlations by this share gives a singular orthant a dominating point.
constexpr double kOrthantRidge = 1e-6;
// The dominating clock is bisected to a thousandth, within this distance of its mean in logs.
constexpr double kPassageClockRange = 16.0;
constexpr int kPassageClockHalvings = 15;

Interval half_line_beyond(double bound, Kind side) {
  return side == Kind::call ? Interval{bound, kInfinity, kInfinity}
                            : Interval{-kInfinity, bound, kInfinity};
}

/// The Esscher parameter of the dominating point at which X passes `bounds`; 0 if its mean does.
Vector orthant_tilt(const LevyProcess& process, double date, const Vector& bounds, Kind side) {
  const std::size_t d = bounds.size();
  const Vector& sigma = process.covariance.deviations();
  Matrix corr(d, d, 1.0);
  for (std::size_t i = 0; i < d; ++i) {
    for (std::size_t j = 0; j < d; ++j) {
      if (i != j)
        corr(i, j) = (1.0 - kOrthantRidge) * process.covariance(i, j) / sigma[i] / sigma[j];
    }
  }
  const auto given = [&](double time) {
    std::vector<Interval> box(d);
    for (std::size_t i = 0; i < d; ++i) {
      const double mean = process.drift[i] * date + process.theta[i] * time;
      box[i] = half_line_beyond((bounds[i] - mean) / (sigma[i] * std::sqrt(time)), side);
    }
    NearestPoint nearest = nearest_point(corr, box);
    if (!nearest.feasible) return Vector(d, 0.0);
    for (std::size_t i = 0; i < d; ++i) nearest.multipliers[i] /= sigma[i] * std::sqrt(time);
    return nearest.multipliers;
  };
  // The dominating clock is its own mean under the tilt that it asks for.
  double log_ratio = 0.0;
  for (int halving = 1; halving <= kPassageClockHalvings && process.clock->density(date);
       ++halving) {
    const Vector tilt = given(date * std::exp(log_ratio));
    const double s =
        process.along(tilt.data(), process.covariance.times(tilt).data()).driver_tilt(1.0);
    const bool is_early = !(process.clock->at(s).slope <= std::exp(log_ratio));
    log_ratio += std::ldexp(is_early ? kPassageClockRange : -kPassageClockRange, -halving);
  }
  return given(date * std::exp(log_ratio));
}

/// Stands in a SignedSum of one term for a linear form of many assets.
class LinearFormLaw final : public Law {
 public:
  LinearFormLaw(std::shared_ptr<const Law> of, Matrix shares)
      : Law(of->process, of->grid), law_(std::move(of)), shares_(std::move(shares)) {}

  std::unique_ptr<const LinearForm> log_mgf(Matrix /*shares*/) const override {
    return law_->log_mgf(shares_);
  }
  TiltedLaw draw(const TiltMixture& tilts) const override { return law_->draw(tilts); }

 private:
  std::shared_ptr<const Law> law_;
  Matrix shares_;
};

}  // namespace

HeldTilt joint_passage(const Underlying& on, std::size_t step, double level, Kind side,
                       Shape shape) {
  const std::size_t d = on.assets();
  const double sign = sign_of(side);
  const double date = on.law->grid.times[step];
  Vector bounds(d);
  for (std::size_t i = 0; i < d; ++i) bounds[i] = log_return_at(on, step, i, level);
  Vector shares(d, 0.0);
  if (side == Kind::put && *std::min_element(bounds.begin(), bounds.end()) == -kInfinity)
    return {step, shares, -kInfinity};
  const auto is_nearer = [sign](double a, double b) { return sign * a < sign * b; };
  const std::size_t last =
      std::max_element(bounds.begin(), bounds.end(), is_nearer) - bounds.begin();
  if (bounds[last] == -kInfinity) {
    shares[last] = shape == Shape::vanilla ? 1.0 : 0.0;
    return {step, shares, shape == Shape::vanilla ? kInfinity : 0.0};
  }
  if (const LevyProcess* process = on.law->given_clock(); process != nullptr && d > 1)
    shares = orthant_tilt(*process, date, bounds, side);
  double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  if (total == 0.0) total = shares[last] = 1.0;
  Matrix form(on.steps(), d);
  double log_strike = 0.0;
  for (std::size_t i = 0; i < d; ++i) {
    form(step, i) = shares[i] /= total;
    if (shares[i] != 0.0) log_strike += shares[i] * bounds[i];
  }
  const auto [u, log_bound] = on.law->log_mgf(std::move(form))->optimum(side, shape, log_strike);
  for (double& share : shares) share *= u;
  return {step, shares, log_bound};
}

// Whether the orthant meets the support is a question of the covariance's range alone. A random
// clock is one more coordinate, which is positive.
bool can_all_pass(const Underlying& on, std::size_t step, double level, Kind side) {
  const std::size_t d = on.assets();
  for (std::size_t i = 0; i < d && side == Kind::put; ++i) {
    if (asset_floor(on, step, i) >= level) return false;
  }
  const LevyProcess* process = on.law->given_clock();
  if (process == nullptr || process->covariance.rank() == d) return true;
  const double date = on.law->grid.times[step];
  const bool is_random = process->clock->density(date).has_value();
  Vector slopes = is_random ? process->theta : Vector(d, 0.0);
  slopes.push_back(1.0);
  const auto covariance = [&](std::size_t i, std::size_t j) {
    return slopes[i] * slopes[j] + (i < d && j < d ? process->covariance(i, j) : 0.0);
  };
  Matrix corr(d + 1, d + 1, 1.0);
  std::vector<Interval> box(d + 1, half_line_beyond(-date, Kind::call));
  for (std::size_t i = 0; i <= d; ++i) {
    const double deviation = std::sqrt(covariance(i, i));
    for (std::size_t j = 0; j < i; ++j)
      corr(i, j) = corr(j, i) = covariance(i, j) / (deviation * std::sqrt(covariance(j, j)));
    if (i == d) break;
    const double mean = (process->drift[i] + process->theta[i]) * date;
    box[i] = half_line_beyond((log_return_at(on, step, i, level) - mean) / deviation, side);
  }
  return nearest_point(corr, box).feasible;
}

// The tilt is the best one for the chance that its own linear form passes its tilted mean.
Event event_under(const Underlying& on, const HeldTilt& tilt) {
  if (dot(tilt.parameter, tilt.parameter) == 0.0) return {};
  Matrix shares(on.steps(), on.assets());
  std::copy(tilt.parameter.begin(), tilt.parameter.end(), shares.row(tilt.step));
  const double mean = on.law->log_mgf(shares)->at(1.0).slope;
  const double row_share = 1.0 / on.steps();
  Matrix log_terms(on.steps(), on.assets(), -kInfinity);
  for (std::size_t j = 0; j < on.steps(); ++j) log_terms(j, 0) = std::log(row_share);
  return {SignedSum{std::make_shared<LinearFormLaw>(on.law, std::move(shares)),
                    log_terms,
                    {},
                    mean,
                    Kind::call,
                    Shape::indicator,
                    row_share}};
}

}  // namespace fartail::detail
