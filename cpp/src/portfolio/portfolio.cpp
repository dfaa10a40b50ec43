#include "fartail/portfolio.hpp"

#include "numerics/checks.hpp"
#include "portfolio/likeliest.hpp"
#include "portfolio/risk_problem.hpp"
#include "portfolio/scenarios.hpp"
#include "random/stream.hpp"

namespace fartail {
namespace {

using detail::Quantity;

std::vector<Estimate> solve(const detail::Handle<detail::Holdings>& holdings, Quantity quantity,
                            double argument, const Settings& settings, Given given = Given::below,
                            const Values& u = 0.0) {
  return detail::Engine(settings).solve(detail::RiskProblem(
      holdings.shared, quantity, {argument}, settings.method, given == Given::equal, u));
}

}  // namespace

Portfolio::Portfolio(const NormalMixture& log_returns, const Values& weights)
    : holdings_([&] {
        const detail::DefaultFloatingPoint environment;
        const auto& [clock, cov, drift, shift] = log_returns;
        return std::make_shared<detail::Holdings>(
            detail::MixtureLaw(clock.law_.shared, cov, drift, shift), weights);
      }()) {}

std::size_t Portfolio::assets() const { return holdings_->size(); }

Estimate Portfolio::cdf(double x, const Settings& settings) const {
  return solve(holdings_, Quantity::cdf, x, settings).front();
}

Estimate Portfolio::pdf(double x, const Settings& settings) const {
  return solve(holdings_, Quantity::pdf, x, settings).front();
}

Estimate Portfolio::ppf(double p, const Settings& settings) const {
  return solve(holdings_, Quantity::ppf, p, settings).front();
}

Estimate Portfolio::value_at_risk(double level, const Settings& settings) const {
  return solve(holdings_, Quantity::value_at_risk, level, settings).front();
}

Estimate Portfolio::expected_shortfall(double level, const Settings& settings) const {
  return solve(holdings_, Quantity::expected_shortfall, level, settings).front();
}

std::vector<Estimate> Portfolio::stress(double x, Given given, const Settings& settings) const {
  return solve(holdings_, Quantity::stress, x, settings, given);
}

Estimate Portfolio::conditional_mgf(const Values& u, double x, Given given,
                                    const Settings& settings) const {
  return solve(holdings_, Quantity::conditional_mgf, x, settings, given, u).front();
}

Matrix Portfolio::scenarios(double x, std::size_t size, std::optional<std::uint64_t> seed) const {
  const detail::DefaultFloatingPoint environment;
  Matrix rows(size, holdings_->size());
  detail::draw_scenarios(*holdings_, x, size, detail::seed_or_fresh(seed), rows.data());
  return rows;
}

SaddlePoint Portfolio::saddle_point() const {
  const detail::DefaultFloatingPoint environment;
  return detail::saddle_point_by_asset(*holdings_);
}

std::vector<double> Portfolio::optimal_tilt(double x) const {
  const detail::DefaultFloatingPoint environment;
  return detail::tilt_by_asset(*holdings_, x);
}

}  // namespace fartail
