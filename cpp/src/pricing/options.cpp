#include "fartail/options.hpp"

#include <algorithm>

#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"
#include "pricing/terms.hpp"
#include "pricing/time_grid.hpp"

namespace fartail {
namespace detail {
namespace {

Terms checked_terms(const Values& strike, double maturity, Kind kind, const Fixings& fixings,
                    const Values& weights) {
  require_positive("strike", strike);
  require_non_negative("weights", weights);
  const std::vector<double>& amounts = weights.vector();
  if (!amounts.empty() && *std::max_element(amounts.begin(), amounts.end()) == 0.0) {
    reject("weights must not all be 0");
  }
  return {strike.vector(), maturity, kind, fixings.times(maturity), amounts};
}

}  // namespace
}  // namespace detail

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
    : Option(detail::checked_terms(strike, maturity, kind, 1, weights)) {}

Asian::Asian(const Values& strike, double maturity, Kind kind, const Fixings& fixings,
             const Values& weights)
    : Option(detail::checked_terms(strike, maturity, kind, fixings, weights)) {}

}  // namespace fartail
