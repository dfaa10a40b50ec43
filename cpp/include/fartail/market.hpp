// Today's prices, and what their forwards and discounts follow from. Times are in years.
#pragma once

#include <vector>

#include "fartail/arrays.hpp"

namespace fartail {

/// Continuously compounded zero rates. The log of the discount is linear between today and the
/// pillars, and its last slope goes on for ever.
class Curve {
 public:
  /// All rates are 0.
  Curve() = default;
  /// The times are positive and increase.
  FARTAIL_API Curve(const Values& times, const Values& rates);
  /// A time 0 is allowed too, with the discount 1.
  FARTAIL_API static Curve from_discounts(const Values& times, const Values& discounts);

  const std::vector<double>& times() const { return times_; }
  const std::vector<double>& rates() const { return rates_; }
  FARTAIL_API double log_discount(double time) const;

 private:
  std::vector<double> times_;
  std::vector<double> rates_;
};

/// An asset's cash dividends, for each share. They are escrowed: the model moves the price less the
/// present value of those still to come. A fixing on an ex-date is ex-dividend.
class Dividends {
 public:
  /// None.
  Dividends() = default;
  /// The ex-dates are positive and increase.
  FARTAIL_API Dividends(const Values& times, const Values& amounts);

  const std::vector<double>& times() const { return times_; }
  const std::vector<double>& amounts() const { return amounts_; }

 private:
  std::vector<double> times_;
  std::vector<double> amounts_;
};

/// Today's prices, and continuously compounded yearly rates.
struct Market {
  Values spot = 1.0;
  double rate = 0.0;
  Values dividend = 0.0;
  /// Its rates add to `rate`.
  Curve rate_curve = {};
  /// None, one for all assets, or one for each. Their rates add to `dividend`.
  std::vector<Curve> dividend_curves = {};
  /// Likewise.
  std::vector<Dividends> cash_dividends = {};
};

}  // namespace fartail
