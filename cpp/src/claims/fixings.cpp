#include "claims/fixings.hpp"

#include "laws/time_grid.hpp"
#include "numerics/checks.hpp"

namespace fartail {

std::vector<double> Fixings::times(double maturity) const {
  using namespace detail;
  const DefaultFloatingPoint environment;
  require_positive("maturity", maturity);
  require_within("maturity", maturity, 1e-10, kLatestTime);  // from three milliseconds on
  std::vector<double> result = times_;
  if (count_) {
    if (*count_ < 1 || static_cast<std::size_t>(*count_) > kMostPathValues) {
      reject("fixings must be a count between 1 and ", kMostPathValues, ", got ", *count_);
    }
    const auto count = static_cast<double>(*count_);
    for (std::int64_t j = 1; j <= *count_; ++j) result.push_back(maturity * (j / count));
  }
  require_grid("fixings", result, 1);
  if (result.back() > maturity * (1.0 + kSameTime)) {
    reject("fixings must not pass the maturity ", maturity, ", but the last is ",
           result.back() - maturity, " later");
  }
  return result;
}

std::vector<double> detail::times_left(const Fixings& schedule, double maturity,
                                       const Values& past) {
  if (past.empty() || !schedule.empty()) return schedule.times(maturity);
  require_non_negative("maturity", maturity);
  require_within("maturity", maturity, 0.0, kLatestTime);
  return {};
}

}  // namespace fartail
