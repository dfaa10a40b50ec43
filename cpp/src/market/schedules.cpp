// The public classes of fartail/market.hpp.
#include "market/forwards.hpp"
#include "numerics/checks.hpp"

namespace fartail {
namespace {

using namespace detail;

constexpr std::size_t kMostPillars = 1'000'000;

void require_schedule(const Values& times, const char* name, const Values& values) {
  if (times.size() != values.size())
    reject(name, " has ", values.size(), " values for ", times.size(), " times");
  if (times.size() > kMostPillars)
    reject("times has ", times.size(), " values, but the limit is ", kMostPillars);
  require_positive("times", times);
  if (!times.empty()) require_times("times", times.vector());
}

}  // namespace

Curve::Curve(const Values& times, const Values& rates)
    : times_(times.vector()), rates_(rates.vector()) {
  const DefaultFloatingPoint environment;
  if (times.empty()) reject("times must have a positive time");
  require_schedule(times, "rates", rates);
  require_within("times", times, 1e-16, 1e16);
  require_finite("rates", rates);
  require_within("rates", rates, -kLargestRate, kLargestRate);
  const std::size_t last = times.size() - 1;
  const double start = last > 0 ? times[last - 1] : 0.0;
  const double forward = (log_discount(start) + rates[last] * times[last]) / (times[last] - start);
  require_within("the last forward rate of rates", forward, -kLargestRate, kLargestRate);
}

Curve Curve::from_discounts(const Values& times, const Values& discounts) {
  const DefaultFloatingPoint environment;
  if (times.size() != discounts.size())
    reject("discounts has ", discounts.size(), " values for ", times.size(), " times");
  require_positive("discounts", discounts);
  require_times("times", times.vector());
  const std::size_t first = times[0] == 0.0 ? 1 : 0;
  if (first == 1 && discounts[0] != 1.0)
    reject("discounts must be 1 at time 0, got ", discounts[0]);
  Vector pillars;
  Vector rates;
  for (std::size_t k = first; k < times.size(); ++k) {
    pillars.push_back(times[k]);
    rates.push_back(-std::log(discounts[k]) / times[k]);
  }
  require_within("the zero rates of discounts", rates, -kLargestRate, kLargestRate);
  return {pillars, rates};
}

double Curve::log_discount(double time) const {
  if (times_.empty()) return 0.0;
  const std::size_t k = std::lower_bound(times_.begin(), times_.end() - 1, time) - times_.begin();
  if (k == 0) return -rates_[0] * time;
  const double share = (time - times_[k - 1]) / (times_[k] - times_[k - 1]);
  const double before = rates_[k - 1] * times_[k - 1];
  return -before - share * (rates_[k] * times_[k] - before);
}

Dividends::Dividends(const Values& times, const Values& amounts)
    : times_(times.vector()), amounts_(amounts.vector()) {
  const DefaultFloatingPoint environment;
  require_schedule(times, "amounts", amounts);
  require_non_negative("amounts", amounts);
}

}  // namespace fartail
