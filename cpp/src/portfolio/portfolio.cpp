#include "fartail/portfolio.hpp"

#include "engine/engine.hpp"
#include "portfolio/book.hpp"
#include "random/stream.hpp"

namespace fartail {
namespace {

using detail::Quantity;

std::vector<Estimate> solve(const detail::Handle<detail::Book>& book, Quantity quantity,
                            double argument, const Settings& settings, bool equal = false,
                            const Values& u = 0.0) {
  detail::Engine engine(settings);
  return engine.solve(*book->problem({quantity, {argument}, settings.method, equal, u}));
}

}  // namespace

Portfolio::Portfolio(const NormalMixture& log_returns, const Values& weights)
    : Portfolio(log_returns, weights, Returns::log) {}

Portfolio::Portfolio(const NormalMixture& law, const Values& weights, Returns returns)
    : book_([&] {
        const detail::DefaultFloatingPoint environment;
        const auto& [clock, cov, drift, shift] = law;
        return detail::book_of({clock.law_.shared, {"cov", cov}, drift, shift}, weights, returns);
      }()) {}

Portfolio::Portfolio(const FactorMixture& law, const Values& weights, Returns returns)
    : book_([&] {
        const detail::DefaultFloatingPoint environment;
        const auto& [clock, cov, drift, shift] = law;
        return detail::book_of({clock.law_.shared, cov.body(), drift, shift}, weights, returns);
      }()) {}

std::size_t Portfolio::assets() const { return book_->size(); }

Estimate Portfolio::cdf(double x, const Settings& settings) const {
  return solve(book_, Quantity::cdf, x, settings).front();
}

Estimate Portfolio::sf(double x, const Settings& settings) const {
  return solve(book_, Quantity::sf, x, settings).front();
}

Estimate Portfolio::pdf(double x, const Settings& settings) const {
  return solve(book_, Quantity::pdf, x, settings).front();
}

Estimate Portfolio::ppf(double p, const Settings& settings) const {
  return solve(book_, Quantity::ppf, p, settings).front();
}

Estimate Portfolio::isf(double p, const Settings& settings) const {
  return solve(book_, Quantity::isf, p, settings).front();
}

Estimate Portfolio::value_at_risk(double level, const Settings& settings) const {
  return solve(book_, Quantity::value_at_risk, level, settings).front();
}

Estimate Portfolio::expected_shortfall(double level, const Settings& settings) const {
  return solve(book_, Quantity::expected_shortfall, level, settings).front();
}

std::vector<Estimate> Portfolio::contributions(double level, Measure measure,
                                               const Settings& settings) const {
  return solve(book_, Quantity::contributions, level, settings, measure == Measure::var);
}

std::vector<Estimate> Portfolio::stress(double x, Given given, const Settings& settings) const {
  return solve(book_, Quantity::stress, x, settings, given == Given::equal);
}

Estimate Portfolio::conditional_mgf(const Values& u, double x, Given given,
                                    const Settings& settings) const {
  return solve(book_, Quantity::conditional_mgf, x, settings, given == Given::equal, u).front();
}

Matrix Portfolio::scenarios(double x, std::size_t size, std::optional<std::uint64_t> seed) const {
  const detail::DefaultFloatingPoint environment;
  Matrix rows(size, book_->size());
  book_->draw_scenarios(x, size, detail::seed_or_fresh(seed), rows.data());
  return rows;
}

SaddlePoint Portfolio::saddle_point() const {
  const detail::DefaultFloatingPoint environment;
  return book_->saddle_point();
}

std::vector<double> Portfolio::optimal_tilt(double x) const {
  const detail::DefaultFloatingPoint environment;
  return book_->optimal_tilt(x);
}

}  // namespace fartail
