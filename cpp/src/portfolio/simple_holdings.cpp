#include "portfolio/simple_holdings.hpp"

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/odds_table.hpp"
#include "random/log_linear_law.hpp"
#include "random/stream.hpp"

namespace fartail::detail {
namespace {

// A net variance or trend below this share of its gross size is rounding.
constexpr double kNetRounding = 16.0 * kEpsilon;

}  // namespace

SimpleHoldings::SimpleHoldings(MixtureLaw returns, Vector weights)
    : law(std::move(returns)),
      amounts(std::move(weights)),
      wealth(std::accumulate(amounts.begin(), amounts.end(), 0.0)),
      sure_gain(dot(amounts, law.shift)),
      gain{law.mixing, dot(amounts, law.drift), 0.0},
      betas(amounts.size(), 0.0) {
  double gross_deviation = 0.0;
  double gross_trend = 0.0;
  for (std::size_t i = 0; i < amounts.size(); ++i) {
    gross_deviation += std::abs(amounts[i]) * law.covariance.deviations()[i];
    gross_trend += std::abs(amounts[i] * law.drift[i]);
  }
  require_finite("the gain that weights give", sure_gain + gross_trend + gross_deviation);
  if (std::abs(gain.trend) <= kNetRounding * gross_trend) gain.trend = 0.0;
  if (gross_deviation == 0.0) return;
  Vector shares = amounts;
  for (double& share : shares) share /= gross_deviation;
  const Vector covariances = law.covariance.times(shares);
  const double variance = dot(shares, covariances);
  if (variance <= kNetRounding) return;
  gain.deviation = gross_deviation * std::sqrt(variance);
  kernels().add_scaled(betas.size(), 1.0 / variance / gross_deviation, covariances.data(),
                       betas.data());
}

double SimpleHoldings::checked_gain(double x, bool equal) const {
  require_finite("x", x);
  const double y = x - wealth - sure_gain;
  if ((equal ? gain.pdf(y) : gain.cdf(y)).value == 0.0)
    reject("x must lie where the portfolio has mass to condition on, got ", x);
  return y;
}

std::vector<Bounded> SimpleHoldings::mean_returns(const Bounded& y, bool equal) const {
  const Bounded at = y.in_units(0.0);
  auto [time, noise] = gain.means_given(at.value, equal);
  if (at.error > 0.0) {
    const auto moved = gain.means_given(at.value + at.error, equal);
    for (const auto& [own, other] :
         {std::pair(&time, moved.time), std::pair(&noise, moved.noise)}) {
      if (std::isfinite(own->log_unit + other.log_unit))
        own->error += std::abs((other - *own).in_units(own->log_unit).value);
    }
  }
  std::vector<Bounded> means;
  for (std::size_t i = 0; i < amounts.size(); ++i) {
    const Bounded drifted = law.drift[i] != 0.0 ? time.times(law.drift[i]) : Bounded{};
    const Bounded carried = betas[i] != 0.0 ? noise.times(betas[i]) : Bounded{};
    if (drifted.log_unit == kInfinity || carried.log_unit == kInfinity) {
      // T outgrows its root.
      means.push_back(
          {kInfinity, drifted.log_unit == kInfinity ? drifted.value : carried.value, 0.0});
    } else {
      means.push_back(Bounded{0.0, law.shift[i], kEpsilon * std::abs(law.shift[i])} + drifted +
                      carried);
    }
  }
  return means;
}

// The clock is drawn by rejection from a table of its law given the event, and then the gain's
// normal.
void SimpleHoldings::draw_scenarios(double x, std::size_t count, std::uint64_t seed,
                                    double* out) const {
  const double y = checked_gain(x, false);
  const Density* clock = law.mixing->log_density();
  const double origin = law.mixing->log_origin();
  const auto score = [&](double s) {
    return gain.is_sure() ? kInfinity : gain.score(y, origin + s);
  };
  const auto log_density = [&](double s) {
    return clock->table().log_pdf(s) + log_normal_tail(-score(s));
  };
  std::optional<LogLinearLaw> table;
  if (clock != nullptr) {
    const Vector places = gain.landmarks(y);
    Interval range{places[0], places[1]};
    if (gain.deviation == 0.0 && y / gain.trend > 0.0 && !gain.is_sure()) {
      const double crossing = std::log(y / gain.trend) - origin;
      (gain.trend > 0.0 ? range.high : range.low) =
          crossing -
          std::copysign(kNetRounding * (1.0 + std::abs(crossing) + std::abs(origin)), gain.trend);
    }
    table.emplace(log_density, find_maximum(log_density, range.low, range.high, places));
  }
  RandomState state = random_stream(seed, 0);
  const std::size_t d = amounts.size();
  CorrelatedNormals normals(law.covariance, kBatch);
  Panel levels(3, kBatch);
  Intervals intervals(kBatch);
  Buffer noises(kBatch);
  for (std::size_t drawn = 0; drawn < count;) {
    check_cancelled();
    for (std::size_t r = 0; r < 3; ++r) kernels().uniforms(state, kBatch, levels.row(r));
    double roots[kBatch];
    for (std::size_t p = 0; p < kBatch; ++p) {
      const LogLinearLaw::Draw at =
          table ? table->draw(levels.row(0)[p]) : LogLinearLaw::Draw{0.0, 0.0};
      const bool is_kept =
          !table || std::log(levels.row(1)[p]) + 2.0 * LogLinearLaw::kLargestGap <
                        log_density(at.place) - at.log_density - table->log_total();
      roots[p] = is_kept ? std::exp(0.5 * std::min(origin + at.place, 1400.0)) : kNaN;
      intervals.set(p, {-kInfinity, score(at.place), kInfinity});
    }
    kernels().truncated_quantiles(kBatch, intervals.arrays(), levels.row(2), noises.data(),
                                  levels.row(0));
    normals.draw(state, kBatch);
    for (std::size_t p = 0; p < kBatch && drawn < count; ++p) {
      if (std::isnan(roots[p])) continue;
      double* row = out + drawn++ * d;
      for (std::size_t i = 0; i < d; ++i)
        row[i] = law.covariance.deviations()[i] * normals.row(i)[p];
      const double excess = gain.deviation * noises[p] - kernels().dot(d, amounts.data(), row);
      for (std::size_t i = 0; i < d; ++i)
        row[i] =
            1.0 + law.shift[i] + roots[p] * (roots[p] * law.drift[i] + row[i] + betas[i] * excess);
    }
  }
}

}  // namespace fartail::detail
