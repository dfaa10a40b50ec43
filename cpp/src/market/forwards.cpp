#include "market/forwards.hpp"

#include "numerics/checks.hpp"
#include "numerics/lazy.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

template <class Schedule>
void require_one_or_each(const char* name, const std::vector<Schedule>& given, std::size_t assets) {
  if (given.size() > 1 && given.size() != assets)
    reject(name, " has ", given.size(), " entries for ", assets, " assets");
}

template <class Schedule>
const Schedule& schedule_of(const std::vector<Schedule>& given, std::size_t asset) {
  static const Schedule& none = kept_past_exit(Schedule());
  return given.empty() ? none : given[given.size() > 1 ? asset : 0];
}

}  // namespace

Forwards::Forwards(Market given, std::size_t assets, double years)
    : market(std::move(given)), elapsed(years) {
  require_positive("spot", market.spot);
  require_finite("rate", market.rate);
  require_within("rate", market.rate, -kLargestRate, kLargestRate);
  require_finite("dividend", market.dividend);
  require_within("dividend", market.dividend, -kLargestRate, kLargestRate);
  if (market.spot.size() != assets) market.spot = one_each("spot", market.spot, assets, "assets");
  if (market.dividend.size() != assets)
    market.dividend = one_each("dividend", market.dividend, assets, "assets");
  require_one_or_each("dividend_curves", market.dividend_curves, assets);
  require_one_or_each("cash_dividends", market.cash_dividends, assets);
  bool pays = false;
  for (std::size_t i = 0; i < assets && !market.cash_dividends.empty(); ++i) {
    const Dividends& cash = dividends(i);
    Vector& logs = log_remaining_.emplace_back(cash.times().size() + 1, -kInfinity);
    for (std::size_t k = cash.times().size(); k-- > 0;) {
      logs[k] = log_add(logs[k + 1],
                        std::log(cash.amounts()[k]) - log_growth(i, cash.times()[k] - elapsed));
    }
    pays = pays || logs[0] > -kInfinity;
    if (risky_spot(i) > 0.0) continue;
    reject("cash_dividends", assets > 1 ? text(" of asset ", i) : "", " are worth ", escrow(i, 0.0),
           " today, which must be less than the spot ", market.spot[i]);
  }
  if (!pays) log_remaining_.clear();
}

const Curve& Forwards::dividend_curve(std::size_t asset) const {
  return schedule_of(market.dividend_curves, asset);
}

const Dividends& Forwards::dividends(std::size_t asset) const {
  return schedule_of(market.cash_dividends, asset);
}

double Forwards::log_growth(std::size_t asset, double time) const {
  return (market.rate - market.dividend[asset]) * time +
         (log_discount_from_now(0.0, dividend_curve(asset), time) -
          log_discount_from_now(0.0, market.rate_curve, time));
}

double Forwards::escrow(std::size_t asset, double time) const {
  if (!has_cash()) return 0.0;
  const Vector& dates = dividends(asset).times();
  // Today is never ex-dividend.
  const double until = time == 0.0 ? 0.0 : time + elapsed + kExDateSlack;
  const std::size_t next = std::upper_bound(dates.begin(), dates.end(), until) - dates.begin();
  return std::exp(log_remaining_[asset][next] + log_growth(asset, time));
}

Vector Forwards::ex_dates(std::size_t asset, double horizon) const {
  const Dividends& cash = dividends(asset);
  Vector dates;
  for (std::size_t k = 0; k < cash.times().size(); ++k) {
    const double date = cash.times()[k] - elapsed;
    if (date <= horizon + kExDateSlack && cash.amounts()[k] > 0.0) dates.push_back(date);
  }
  return dates;
}

Vector Forwards::pillars(std::size_t asset, double horizon) const {
  Vector dates;
  for (const Curve* curve : {&market.rate_curve, &dividend_curve(asset)}) {
    // The last forward rate goes on past its pillar.
    for (std::size_t k = 0; k + 1 < curve->times().size(); ++k) {
      if (curve->times()[k] - elapsed < horizon) dates.push_back(curve->times()[k] - elapsed);
    }
  }
  std::sort(dates.begin(), dates.end());
  dates.erase(std::unique(dates.begin(), dates.end()), dates.end());
  return dates;
}

}  // namespace fartail::detail
