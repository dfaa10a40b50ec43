// Newton's method on the log of the time value, which keeps its digits at any depth (Jäckel 2006).
#include "engine/estimates.hpp"
#include "numerics/checks.hpp"
#include "numerics/lognormal.hpp"
#include "pricing/option_rows.hpp"

namespace fartail {
namespace detail {
namespace {

constexpr double kWorstVolError = 1e-3;  // as the default rtol
constexpr const char* kHardlyDetermined =
    "the price is within rounding of a no-arbitrage bound, and hardly determines the volatility";

/// One row of a block of legs, with its price.
struct PricedRow {
  PricedRow(const OptionRows& rows, std::size_t row, const Legs& legs, std::size_t i, double quoted)
      : price(quoted),
        least(legs.intrinsic[i]),
        most(rows.sign[row] > 0.0 ? legs.asset[i] : legs.cash[i]),
        rounding(2.0 * kEpsilon * (least > 0.0 ? most : price)),
        has_vol(legs.is_valid(i) && rows.maturity[row] > 0.0 && price >= 0.0 &&
                price >= least - rounding && price < most) {}

  double price;
  double least;
  double most;
  double rounding;
  bool has_vol;
};

std::string why_none(const OptionRows& rows, std::size_t row, bool is_valid, const PricedRow& it) {
  if (!(it.price >= 0.0 && it.price < kInfinity))
    return text("price must be non-negative and finite, got ", it.price);
  if (rows.maturity[row] <= 0.0) return text("maturity must be positive, got ", rows.maturity[row]);
  if (!is_valid) return Legs::fault(rows, row);
  return text("price must lie within the no-arbitrage bounds [", it.least, ", ", it.most,
              ") at strike ", rows.strike[row], ", got ", it.price);
}

}  // namespace

ImpliedVols implied_vols(const OptionRows& rows, Column prices, double* out, double* rel_errors,
                         double* vegas) {
  ImpliedVols report;
  Legs legs;
  Buffer target(Legs::kRows);
  Buffer lesser(Legs::kRows);
  Buffer deviation(Legs::kRows);
  Buffer elasticity(Legs::kRows);
  for (std::size_t first = 0; first < rows.size; first += Legs::kRows) {
    const std::size_t n = legs.load(rows, first);
    for (std::size_t i = 0, row = first; i < n + kLanes; ++i, ++row) {
      // Rows without a time value, and spare lanes, solve an easy problem in its place.
      target[i] = 0.1;
      lesser[i] = 1.0;
      if (i >= n) continue;
      const PricedRow it(rows, row, legs, i, prices[row]);
      if (!(it.has_vol && it.price > it.least)) continue;
      target[i] = it.price - it.least;
      lesser[i] = std::min(legs.asset[i], legs.cash[i]);
      // The ratio keeps more digits than a difference of logs, unless it underflows.
      const double ratio = std::min(target[i] / lesser[i], 1.0 - 0.5 * kEpsilon);
      if (std::isnormal(ratio)) std::tie(target[i], lesser[i]) = std::pair(ratio, 1.0);
    }
    kernels().log(n, target.data(), target.data());
    kernels().log(n, lesser.data(), lesser.data());
    kernels().add_scaled(n + kLanes, -1.0, lesser.data(), target.data());
    kernels().implied_deviations(n, legs.distance, target.data(), deviation.data(),
                                 elasticity.data());
    for (std::size_t i = 0, row = first; i < n; ++i, ++row) {
      const PricedRow it(rows, row, legs, i, prices[row]);
      const double time_value = it.price - it.least;
      const bool is_inside = it.has_vol && time_value > 0.0 && deviation[i] > 0.0;
      out[row] = is_inside ? deviation[i] / std::sqrt(rows.maturity[row]) : 0.0;
      const double error =
          is_inside ? (it.rounding / time_value + kEpsilon) / elasticity[i] + kTimeValueError : 0.0;
      if (rel_errors != nullptr) rel_errors[row] = error;
      if (vegas != nullptr) vegas[row] = is_inside ? elasticity[i] * time_value / out[row] : 0.0;
      if (!it.has_vol) {
        out[row] = kNaN;
        if (report.without_one.reason.empty())
          report.without_one = {row, why_none(rows, row, legs.is_valid(i), it)};
      } else if (!(is_inside && error <= kWorstVolError) && report.doubtful_count++ == 0) {
        report.doubtful = {row, kHardlyDetermined};
      }
    }
  }
  return report;
}

}  // namespace detail

Estimate implied_vol(const Quote& quote, const Market& market) {
  using namespace detail;
  const DefaultFloatingPoint environment;
  const QuoteTable table({quote}, market);
  double sigma = 0.0;
  double rel_error = 0.0;
  const ImpliedVols report =
      implied_vols(FlatRows(table.rows(), market).rows, table.prices(), &sigma, &rel_error);
  if (std::isnan(sigma)) reject(report.without_one.reason);
  Estimate estimate = estimate_within("newton", std::log(sigma), rel_error);
  estimate.value = sigma;
  if (report.doubtful_count > 0) doubt(estimate, report.doubtful.reason);
  return estimate;
}

}  // namespace fartail
