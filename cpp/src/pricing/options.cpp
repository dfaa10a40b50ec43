#include "fartail/options.hpp"

#include <algorithm>
#include <utility>

#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"
#include "pricing/access.hpp"
#include "pricing/time_grid.hpp"

namespace fartail {
namespace detail {
namespace {

Terms checked_terms(Style style, const Values& strike, double maturity, Kind kind,
                    const Fixings& fixings, const Values& weights) {
  require_positive("strike", strike);
  require_non_negative("weights", weights);
  const std::vector<double>& amounts = weights.vector();
  if (!amounts.empty() && *std::max_element(amounts.begin(), amounts.end()) == 0.0) {
    reject("weights must not all be 0");
  }
  return {style, strike.vector(), maturity, kind, fixings.times(maturity), amounts};
}

Terms with_barrier(Terms terms, double barrier, Knock knock) {
  require_positive("barrier", barrier);
  terms.barrier = barrier;
  terms.knock = knock;
  return terms;
}

Terms custom_terms(BatchPayoff function, double maturity, const Fixings& fixings) {
  Terms terms = checked_terms(Style::custom, 1.0, maturity, Kind::put, fixings, {});
  terms.function = std::move(function);
  return terms;
}

BatchPayoff path_by_path(std::function<double(const Matrix&)> function) {
  if (!function) reject("function must not be empty");
  return [function = std::move(function)](const Paths& prices, double* payoffs) {
    Matrix path(prices.times, prices.assets);
    for (std::size_t i = 0; i < prices.paths; ++i) {
      std::copy_n(&prices.values[i * path.size()], path.size(), path.data());
      payoffs[i] = function(path);
    }
  };
}

}  // namespace

Option batch_payoff(BatchPayoff function, double maturity, const Fixings& fixings) {
  return Access::option(custom_terms(std::move(function), maturity, fixings));
}

}  // namespace detail

using detail::checked_terms;
using detail::Style;

std::vector<double> Fixings::times(double maturity) const {
  detail::require_positive("maturity", maturity);
  detail::require_within("maturity", maturity, 1e-10, 1e4);
  std::vector<double> result = times_;
  if (count_) {
    if (*count_ < 1 || static_cast<std::size_t>(*count_) > detail::kMostPathValues) {
      detail::reject("fixings must be a count between 1 and ", detail::kMostPathValues, ", got ",
                     *count_);
    }
    const auto count = static_cast<double>(*count_);
    for (std::int64_t j = 1; j <= *count_; ++j) result.push_back(maturity * (j / count));
  }
  detail::require_grid("fixings", result, 1);
  // A schedule that was summed step by step may overshoot by rounding.
  if (result.back() > maturity * (1.0 + 1e-12)) {
    detail::reject("fixings must not pass the maturity ", maturity, ", but the last is ",
                   result.back() - maturity, " later");
  }
  return result;
}

Option::Option(detail::Terms terms) : terms_(std::make_shared<detail::Terms>(std::move(terms))) {}

European::European(const Values& strike, double maturity, Kind kind, const Values& weights)
    : Option(checked_terms(Style::average, strike, maturity, kind, 1, weights)) {}

Asian::Asian(const Values& strike, double maturity, Kind kind, const Fixings& fixings,
             const Values& weights, Average average)
    : Option(checked_terms(average == Average::geometric ? Style::geometric : Style::average,
                           strike, maturity, kind, fixings, weights)) {}

Digital::Digital(const Values& strike, double maturity, Kind kind, const Values& weights)
    : Option(checked_terms(Style::digital, strike, maturity, kind, 1, weights)) {}

Barrier::Barrier(const Values& strike, double maturity, Kind kind, const Fixings& fixings,
                 double barrier, Knock knock, const Values& weights)
    : Option(detail::with_barrier(
          checked_terms(Style::barrier, strike, maturity, kind, fixings, weights), barrier,
          knock)) {}

Lookback::Lookback(const Values& strike, double maturity, Kind kind, const Fixings& fixings,
                   const Values& weights)
    : Option(checked_terms(Style::lookback, strike, maturity, kind, fixings, weights)) {}

Payoff::Payoff(std::function<double(const Matrix&)> function, double maturity,
               const Fixings& fixings)
    : Option(detail::custom_terms(detail::path_by_path(std::move(function)), maturity, fixings)) {}

}  // namespace fartail
