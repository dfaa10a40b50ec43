#include "pricing/option_rows.hpp"

#include "fartail/cancel.hpp"
#include "pricing/market.hpp"

namespace fartail::detail {
namespace {

bool is_positive(double x) { return x > 0.0 && x < kInfinity; }

}  // namespace

QuoteTable::QuoteTable(const std::vector<Quote>& quotes, const Market& market)
    : market_(checked_market(market, 1)) {
  for (const Quote& it : quotes)
    values_.insert(values_.end(), {it.price, it.strike, it.maturity, sign_of(it.kind)});
  values_.resize(values_.size() + kFields);  // so that even an empty table has columns
}

OptionRows QuoteTable::rows() const {
  return {values_.size() / kFields - 1,
          {&values_[1], kFields},
          {&values_[2], kFields},
          {&values_[3], kFields},
          {market_.spot.vector().data(), 0},
          {&market_.rate, 0},
          {market_.dividend.vector().data(), 0}};
}

std::size_t Legs::load(const OptionRows& rows, std::size_t first) {
  check_cancelled();
  const Kernels& kernel = kernels();
  const std::size_t n = std::min(kRows, rows.size - first);
  for (std::size_t i = 0, row = first; i < n; ++i, ++row) {
    const double t = rows.maturity[row];
    is_valid_[i] = t >= 0.0 && t <= kLatestTime && std::abs(rows.rate[row]) <= kLargestRate &&
                   std::abs(rows.dividend[row]) <= kLargestRate && std::abs(rows.sign[row]) == 1.0;
    asset[i] = is_valid_[i] ? -rows.dividend[row] * t : 0.0;
    cash[i] = is_valid_[i] ? -rows.rate[row] * t : 0.0;
    distance[i] = asset[i] - cash[i];
    moneyness[i] = rows.spot[row] / rows.strike[row];
  }
  kernel.exp(n, asset.data(), 0.0, asset.data());
  kernel.exp(n, cash.data(), 0.0, cash.data());
  kernel.log(n, moneyness.data(), moneyness.data());
  for (std::size_t i = 0, row = first; i < n; ++i, ++row) {
    asset[i] *= rows.spot[row];
    cash[i] *= rows.strike[row];
    is_valid_[i] = is_valid_[i] && is_positive(asset[i]) && is_positive(cash[i]);
    moneyness[i] += distance[i];
    if (!is_valid_[i]) asset[i] = cash[i] = 1.0;
    if (!is_valid_[i] || std::isinf(moneyness[i]))
      moneyness[i] = std::log(asset[i]) - std::log(cash[i]);
    distance[i] = std::abs(moneyness[i]);
    intrinsic[i] = is_valid_[i] ? std::max(rows.sign[row] * (asset[i] - cash[i]), 0.0) : 0.0;
  }
  return n;
}

std::string Legs::fault(const OptionRows& rows, std::size_t row) try {
  require_positive("strike", rows.strike[row]);
  require_non_negative("maturity", rows.maturity[row]);
  require_within("maturity", rows.maturity[row], 0.0, kLatestTime);
  checked_market({rows.spot[row], rows.rate[row], rows.dividend[row]}, 1);
  if (std::isnan(rows.sign[row])) return "kind is missing";
  return "rate or dividend takes the discounted spot or strike out of the range of a double";
} catch (const InvalidArgument& error) {
  return error.what();
}

RowFault lognormal_prices(const OptionRows& rows, Column sigma, double* out) {
  constexpr double kWidest = 1e6;  // long before this deviation a price is at its upper bound
  Legs legs;
  Buffer deviation(Legs::kRows);
  Buffer unit(Legs::kRows);
  Buffer amount(Legs::kRows);
  for (std::size_t first = 0; first < rows.size; first += Legs::kRows) {
    const std::size_t n = legs.load(rows, first);
    for (std::size_t i = 0, row = first; i < n; ++i, ++row) {
      if (!legs.is_valid(i)) return {row, Legs::fault(rows, row)};
      if (!(sigma[row] >= 0.0 && sigma[row] < kInfinity))
        return {row, text("sigma must be non-negative and finite, got ", sigma[row])};
      deviation[i] = std::min(sigma[row] * std::sqrt(rows.maturity[row]), kWidest);
    }
    kernels().time_values(n, legs.distance.data(), deviation.data(), unit.data(), amount.data());
    // The unit may underflow where the price does not, so it goes in as two roots.
    for (std::size_t i = 0; i < n; ++i) unit[i] *= 0.5;
    kernels().exp(n, unit.data(), 0.0, unit.data());
    for (std::size_t i = 0; i < n; ++i) {
      const double lesser = std::min(legs.asset[i], legs.cash[i]);
      out[first + i] = legs.intrinsic[i] + lesser * unit[i] * amount[i] * unit[i];
    }
  }
  return {};
}

}  // namespace fartail::detail
