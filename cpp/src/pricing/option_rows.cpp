#include "pricing/option_rows.hpp"

#include "fartail/cancel.hpp"
#include "pricing/market.hpp"

namespace fartail::detail {

QuoteTable::QuoteTable(const std::vector<Quote>& quotes, const Market& market)
    : market_(checked_market(market, 1)) {
  for (const Quote& it : quotes)
    values_.insert(values_.end(), {it.price, it.strike, it.maturity, sign_of(it.kind)});
  values_.resize(values_.size() + kFields);  // so that even an empty table has columns
}

OptionRows QuoteTable::rows() const {
  return {{{&values_[1], kFields},
           {&values_[2], kFields},
           {&values_[3], kFields},
           {market_.spot.vector().data(), 0},
           {&market_.rate, 0},
           {market_.dividend.vector().data(), 0}},
          values_.size() / kFields - 1};
}

Legs::Legs() : OptionLegs{} {
  std::size_t row = 0;
  for (double** leg : {&asset, &cash, &moneyness, &distance, &intrinsic}) *leg = legs_.row(row++);
}

std::size_t Legs::load(const OptionRows& rows, std::size_t first) {
  check_cancelled();
  const std::size_t n = std::min(kRows, rows.size - first);
  const auto copy = [&](const Column& column, std::size_t to) -> const double* {
    double* row = terms_.row(to);
    if (column.stride == 0) std::fill_n(row, n, column[0]);
    for (std::size_t i = 0; i < n && column.stride > 0; ++i) row[i] = column[first + i];
    return row;
  };
  kernels().discount_legs(n,
                          {copy(rows.strike, 0), copy(rows.maturity, 1), copy(rows.sign, 2),
                           copy(rows.spot, 3), copy(rows.rate, 4), copy(rows.dividend, 5)},
                          kLatestTime, kLargestRate, *this);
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
    kernels().time_values(n, legs.distance, deviation.data(), unit.data(), amount.data());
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
