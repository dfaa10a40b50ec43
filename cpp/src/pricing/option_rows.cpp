#include "pricing/option_rows.hpp"

#include "fartail/cancel.hpp"
#include "pricing/market.hpp"

namespace fartail::detail {
namespace {

/// A block of a column as a padded array, copied to `scratch` unless it is one already.
const double* block_of(const Column& column, std::size_t size, std::size_t first, double* scratch) {
  const std::size_t n = std::min(Legs::kRows, size - first);
  if (column.stride == 1 && first + n + kPadding <= size) return column.data + first;
  // A value that repeats is still there from the first block.
  if (column.stride > 0 || first == 0) {
    for (std::size_t i = 0; i < n; ++i) scratch[i] = column[first + i];
  }
  return scratch;
}

}  // namespace

FlatRows::FlatRows(const OptionRows& given, Market schedules) : rows(given) {
  if (schedules.rate_curve.times().empty() && schedules.dividend_curves.empty() &&
      schedules.cash_dividends.empty())
    return;
  terms_ = Matrix(given.size + 1, 4);
  schedules.spot = std::numeric_limits<double>::max();
  std::optional<Forwards> forwards;
  for (std::size_t row = 0; row < given.size; ++row) {
    if (row % Legs::kRows == 0) check_cancelled();
    const double time = given.maturity[row];
    const double rate = given.rate[row];
    const double dividend = given.dividend[row];
    const std::array flat{given.strike[row], given.spot[row], rate, dividend};
    double* terms = terms_.row(row);
    std::copy(flat.begin(), flat.end(), terms);
    if (!(time > 0.0 && time <= kLatestTime && std::abs(rate) <= kLargestRate &&
          std::abs(dividend) <= kLargestRate))
      continue;
    if (!forwards || rate != schedules.rate || dividend != schedules.dividend[0]) {
      schedules.rate = rate;
      schedules.dividend = dividend;
      forwards.emplace(schedules, 1);
    }
    terms[0] -= forwards->escrow(0, time);
    terms[1] -= forwards->escrow(0, 0.0);
    terms[2] = -forwards->log_discount(time) / time;
    terms[3] = terms[2] - forwards->log_growth(0, time) / time;
  }
  double* first = terms_.data();
  for (Column* column : {&rows.strike, &rows.spot, &rows.rate, &rows.dividend})
    *column = {first++, terms_.cols()};
  rows.explain = [this, given](std::size_t row) {
    const auto words = [&](const char* name, const Column& own, const Column& net) {
      return own[row] > 0.0 && net[row] <= 0.0
                 ? text(name, " must exceed the ", own[row] - net[row],
                        " that cash_dividends are then worth, got ", own[row])
                 : std::string();
    };
    const std::string of_spot = words("spot", given.spot, rows.spot);
    return of_spot.empty() ? words("strike", given.strike, rows.strike) : of_spot;
  };
}

QuoteTable::QuoteTable(const std::vector<Quote>& quotes, const Market& market)
    : market_(Forwards(market, 1).market) {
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
  const auto block = [&](const Column& column, std::size_t row) {
    return block_of(column, rows.size, first, terms_.row(row));
  };
  maturity = block(rows.maturity, 1);
  const std::size_t n = std::min(kRows, rows.size - first);
  kernels().discount_legs(n,
                          {block(rows.strike, 0), maturity, block(rows.sign, 2),
                           block(rows.spot, 3), block(rows.rate, 4), block(rows.dividend, 5)},
                          kLatestTime, kLargestRate, *this);
  return n;
}

std::string Legs::fault(const OptionRows& rows, std::size_t row) try {
  if (std::string words = rows.explain ? rows.explain(row) : ""; !words.empty()) return words;
  require_positive("strike", rows.strike[row]);
  require_non_negative("maturity", rows.maturity[row]);
  require_within("maturity", rows.maturity[row], 0.0, kLatestTime);
  const Forwards checked({rows.spot[row], rows.rate[row], rows.dividend[row]}, 1);
  if (std::isnan(rows.sign[row])) return "kind is missing";
  return "rate or dividend takes the discounted spot or strike out of the range of a double";
} catch (const InvalidArgument& error) {
  return error.what();
}

RowFault lognormal_prices(const OptionRows& rows, Column sigma, double* out) {
  Legs legs;
  Buffer sigmas(Legs::kRows);
  Buffer deviation(Legs::kRows);
  Buffer unit(Legs::kRows);
  Buffer amount(Legs::kRows);
  for (std::size_t first = 0; first < rows.size; first += Legs::kRows) {
    const std::size_t n = legs.load(rows, first);
    const double* volatility = block_of(sigma, rows.size, first, sigmas.data());
    // It stays 0 unless a sigma is negative or not finite, or terms are not allowed. A loop that
    // might return would not be vectorised.
    double faults = 0.0;
#pragma omp simd reduction(+ : faults)
    for (std::size_t i = 0; i < n; ++i) {
      deviation[i] = volatility[i] * std::sqrt(legs.maturity[i]);
      faults += (std::abs(volatility[i]) - volatility[i]) + 0.0 * legs.intrinsic[i];
    }
    for (std::size_t i = 0, row = first; i < n && faults != 0.0; ++i, ++row) {
      if (!legs.is_valid(i)) return {row, Legs::fault(rows, row)};
      if (!(sigma[row] >= 0.0 && sigma[row] < kInfinity))
        return {row, text("sigma must be non-negative and finite, got ", sigma[row])};
    }
    kernels().time_values(n, legs.distance, deviation.data(), unit.data(), amount.data());
    // The unit may underflow where the price does not, so it goes in as two roots.
    for (std::size_t i = 0; i < n; ++i) unit[i] *= 0.5;
    kernels().exp(n, unit.data(), 0.0, unit.data());
#pragma omp simd
    for (std::size_t i = 0; i < n; ++i) {
      const double lesser = legs.asset[i] < legs.cash[i] ? legs.asset[i] : legs.cash[i];
      out[first + i] = legs.intrinsic[i] + lesser * unit[i] * amount[i] * unit[i];
    }
  }
  return {};
}

}  // namespace fartail::detail
