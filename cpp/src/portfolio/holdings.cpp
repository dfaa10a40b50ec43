#include "portfolio/holdings.hpp"

#include "numerics/checks.hpp"
#include "portfolio/normal_basis.hpp"

namespace fartail::detail {
namespace {

// Two assets are twins if their correlation is this close to 1, and a net size this small against
// the gross one is rounding.
constexpr double kTwinRounding = 8.0 * kEpsilon;
// Beyond this log, the hyperbolic sine is half the exponential.
constexpr double kExponentialSine = 40.0;

/// The weights, with each set of twins of opposite signs netted into its first.
Vector net_of_twins(const MixtureLaw& law, Vector weights) {
  const Covariance& cov = law.covariance;
  const Factors* form = cov.factor_form();
  std::vector<std::size_t> open;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] != 0.0 && cov.deviations()[i] > 0.0 && (form == nullptr || form->own[i] == 0.0))
      open.push_back(i);
  }
  const auto key = [&](std::size_t i) { return std::pair(cov.deviations()[i], law.drift[i]); };
  std::stable_sort(open.begin(), open.end(),
                   [&](std::size_t a, std::size_t b) { return key(a) < key(b); });
  for (auto first = open.begin(); first != open.end();) {
    const std::size_t i = *first;
    const auto alike =
        std::find_if(first, open.end(), [&](std::size_t j) { return key(j) != key(i); });
    const auto last = std::stable_partition(first + 1, alike, [&](std::size_t j) {
      return cov(i, j) >= (1.0 - kTwinRounding) * cov(i, i);
    });
    double net = 0.0;
    double gross = 0.0;
    for (auto twin = first; twin != last; ++twin) {
      const double amount = weights[*twin] * std::exp(law.shift[*twin] - law.shift[i]);
      net += amount;
      gross += std::abs(amount);
    }
    if (std::abs(net) < gross) {
      for (auto twin = first; twin != last; ++twin) weights[*twin] = 0.0;
      weights[i] = std::abs(net) > kTwinRounding * gross ? net : 0.0;
    }
    first = last;
  }
  return weights;
}

}  // namespace

Holdings::Holdings(const MixtureLaw& law, Vector weights)
    : mixing(law.mixing), assets(law.size()), amounts(std::move(weights)), sure_gains(law.size()) {
  std::iota(assets.begin(), assets.end(), 0);
  const auto is_risky = [&](std::size_t i) {
    return law.covariance.deviations()[i] > 0.0 ||
           (law.drift[i] != 0.0 && mixing->log_density() != nullptr);
  };
  const bool has_short = *std::min_element(amounts.begin(), amounts.end()) < 0.0;
  const Vector net = has_short ? net_of_twins(law, amounts) : amounts;
  const auto shorts = std::stable_partition(
      assets.begin(), assets.end(), [&](std::size_t i) { return net[i] > 0.0 && is_risky(i); });
  longs = shorts - assets.begin();
  held = std::stable_partition(shorts, assets.end(),
                               [&](std::size_t i) { return net[i] < 0.0 && is_risky(i); }) -
         assets.begin();
  for (const std::size_t i : assets) {
    total_weight += amounts[i];
    const double amount = net[i] != 0.0 ? net[i] : amounts[i];
    log_weights.push_back(amount != 0.0 ? std::log(std::abs(amount)) : 0.0);
    levels.push_back(log_weights.back() + law.shift[i]);
    if (amounts[i] != 0.0 && !is_risky(i)) {
      const double growth =
          law.shift[i] + (law.drift[i] != 0.0 ? law.drift[i] * mixing->mean() : 0.0);
      cash += amounts[i] * std::exp(growth);
      sure_gains[i] = amounts[i] * std::expm1(growth);
    }
    drift.push_back(law.drift[i]);
    deviations.push_back(law.covariance.deviations()[i]);
  }
  log_gross = log_sum(levels.data(), held);
  if (kernels().largest(held, deviations.data()) <= 0.0)
    reject("cov must give some asset held a positive variance",
           net == amounts ? "" : ", but the weights of identical assets cancel");
  const auto motion_of = [&](std::size_t count) {
    return std::make_shared<LevyProcess>(
        calendar_clock(), Vector(drift.data(), drift.data() + count),
        law.covariance.subset({assets.data(), assets.data() + count}));
  };
  motion = motion_of(size());
  held_motion = held == size() ? motion : motion_of(held);
}

// On factors, only the rows without a part of their own can be dependent.
bool has_full_rank(const Covariance& covariance) {
  const Vector& deviations = covariance.deviations();
  if (*std::min_element(deviations.begin(), deviations.end()) == 0.0) return false;
  if (!NormalBasis::keeps_factors(covariance)) return covariance.rank() == covariance.size();
  const Factors& form = *covariance.factor_form();
  std::vector<std::size_t> shared;
  for (std::size_t i = 0; i < covariance.size(); ++i) {
    if (form.own[i] == 0.0) shared.push_back(i);
  }
  return shared.empty() || (shared.size() <= form.loadings.rows() &&
                            covariance.subset(shared).rank() == shared.size());
}

bool Holdings::is_singular() const {
  return !has_full_rank(motion->covariance) && (held == size() || !has_full_rank(cov()));
}

Vector Holdings::means_at(const Threshold& x, double t) const {
  Vector means(held);
  for (std::size_t i = 0; i < held; ++i) means[i] = levels[i] - x.log_unit + t * drift[i];
  return means;
}

Bounded Holdings::loss_of(std::size_t asset, const Bounded& growth) const {
  if (amounts[asset] == 0.0) return {0.0, 0.0, 0.0};
  if (const std::optional<double> gain = sure_gains[asset]) return {0.0, 0.0 - *gain, 0.0};
  const Bounded loss = Bounded{0.0, 1.0, 0.0} - growth;
  return loss.times(std::copysign(1.0, amounts[asset]))
      .times_exp(std::log(std::abs(amounts[asset])));
}

bool Holdings::is_long_and_dense() const {
  return !has_shorts() && !NormalBasis::keeps_factors(motion->covariance);
}

void Holdings::require_long(const char* subject) const {
  if (has_shorts())
    throw AssumptionError(text(subject, " needs a book without shorts, but weights has some"));
}

double Holdings::coordinate_of(const Bounded& value) const {
  if (!has_shorts()) return value.value > 0.0 ? value.log_size() : -kInfinity;
  if (longs == 0) return value.value < 0.0 ? -value.log_size() : kInfinity;
  const double log_ratio = value.log_size() - log_gross;
  return std::copysign(
      log_ratio > kExponentialSine ? log_ratio + kLogTwo : std::asinh(std::exp(log_ratio)),
      value.value);
}

double Holdings::coordinate(double x) const { return coordinate_of({0.0, x - cash, 0.0}); }

Threshold Holdings::threshold(double coordinate) const {
  if (!has_shorts()) return {1.0, coordinate, coordinate};
  if (longs == 0) return {-1.0, -coordinate, -coordinate};
  const double size = std::abs(coordinate);
  const double log_half = log_gross + size - kLogTwo;
  return {std::copysign(1.0, coordinate), log_half + std::log(-std::expm1(-2.0 * size)),
          log_half + std::log1p(std::exp(-2.0 * size))};
}

double Holdings::checked_coordinate(double x) const {
  require_finite("x", x);
  if (!has_shorts() && cash >= 0.0) require_positive("x", x);
  if (std::isinf(coordinate(x))) {
    reject(has_shorts() ? "x must lie below " : "x must exceed ", cash,
           ", the value of the riskless assets, got ", x);
  }
  return coordinate(x);
}

double Holdings::centre(double t) const {
  Vector logs(levels.data(), levels.data() + held);
  kernels().add_scaled(held, t, drift.data(), logs.data());
  return coordinate_of(Bounded{log_sum(logs.data(), longs), 1.0, 0.0} -
                       Bounded{log_sum(logs.data() + longs, held - longs), 1.0, 0.0});
}

SignedSum Holdings::put(const Vector& log_values, double log_x, double t, Shape shape) const {
  Matrix log_terms(1, held);
  std::copy_n(log_values.data(), held, log_terms.data());
  return {held_motion->on(TimeGrid({t})), log_terms, {}, log_x, Kind::put, shape};
}

double Holdings::variance_of(const Vector& c) const {
  return std::max(0.0, dot(c, cov().times(c)));
}

double Holdings::clock_tilt(const Vector& c) const {
  return 0.5 * variance_of(c) - kernels().dot(held, drift.data(), c.data());
}

double Holdings::clock_rate() const {
  const auto tail = mixing->tail();
  return tail ? tail->rate : kInfinity;
}

Vector Holdings::by_asset(const Vector& c) const {
  Vector result(size(), 0.0);
  for (std::size_t i = 0; i < held; ++i) result[assets[i]] = c[i];
  return result;
}

}  // namespace fartail::detail
