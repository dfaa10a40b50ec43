// Only this makes forwards and discounts. An asset's price is
//   S_t = R(t) (spot - D_0) exp(X_t) + D_t,
// where R is the dividend curve's discount over the rate curve's, and the escrow D_t is what the
// cash dividends after t are then worth.
#pragma once

#include "fartail/market.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

constexpr double kLargestRate = 1e3;
/// A date this close before an ex-date, in years, lies on it.
constexpr double kExDateSlack = 1e-12;

/// A market, as it is seen `elapsed` years from now if its spots and forward rates stay. Times
/// count from then.
class Forwards {
 public:
  /// Checks the market, and gives it one spot and one dividend for each of `assets`.
  Forwards(Market given, std::size_t assets, double years = 0.0);

  double log_discount(double time) const {
    return log_discount_from_now(market.rate, market.rate_curve, time);
  }
  /// log R.
  double log_growth(std::size_t asset, double time) const;
  double escrow(std::size_t asset, double time) const;
  /// The spot less today's escrow.
  double risky_spot(std::size_t asset) const { return market.spot[asset] - escrow(asset, 0.0); }

  bool has_cash() const { return !log_remaining_.empty(); }
  /// The asset's ex-dates up to `horizon`, unless they pay nothing.
  Vector ex_dates(std::size_t asset, double horizon) const;
  /// The times before `horizon` at which its forward rate or yield may change, in order.
  Vector pillars(std::size_t asset, double horizon) const;

  Market market;
  double elapsed;

 private:
  double log_discount_from_now(double flat, const Curve& curve, double time) const {
    return -flat * time + (curve.log_discount(time + elapsed) - curve.log_discount(elapsed));
  }
  const Curve& dividend_curve(std::size_t asset) const;
  const Dividends& dividends(std::size_t asset) const;

  /// By asset and ex-date: the log of today's value of the dividends from that one on.
  std::vector<Vector> log_remaining_;
};

}  // namespace fartail::detail
