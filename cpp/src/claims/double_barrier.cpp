// A path that leaves the corridor hits the one barrier, or else the other alone. Those are two
// legs with tilts of their own, and neither is a difference.
#include "claims/barrier_option.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

std::shared_ptr<const Claim> corridor(const Values& strike, double maturity, Kind kind,
                                      const Fixings& fixings, double lower, double upper,
                                      bool knocks_in, const Values& weights, double rebate) {
  const DefaultFloatingPoint environment;
  require_positive("lower", lower);
  require_positive("upper", upper);
  if (!(lower < upper)) reject("lower must be below upper, got ", lower, " and ", upper);
  require_non_negative("rebate", rebate);
  // A grid can place the strike right beside its first barrier, so that is the one in the money.
  const KnockLevel first{kind == Kind::put ? lower : upper, kind};
  const KnockLevel second{kind == Kind::put ? upper : lower, opposite(kind)};
  std::vector<BarrierOption::Terms> legs;
  const auto add = [&](bool must_leave, double cash) {
    legs.push_back({first, must_leave, second.level, cash});
    if (must_leave) legs.push_back({second, true, std::nullopt, cash, first.level});
  };
  add(knocks_in, 0.0);
  if (rebate > 0.0) add(!knocks_in, rebate);
  return barrier_claim(strike, maturity, kind, fixings, weights, legs);
}

}  // namespace
}  // namespace fartail::detail

fartail::DoubleBarrier::DoubleBarrier(const Values& strike, double maturity, Kind kind,
                                      const Fixings& fixings, double lower, double upper,
                                      DoubleKnock knock, const Values& weights, double rebate)
    : Option(detail::corridor(strike, maturity, kind, fixings, lower, upper,
                              knock == DoubleKnock::in, weights, rebate)),
      kind_(kind),
      lower_(lower),
      upper_(upper),
      knock_(knock) {}
