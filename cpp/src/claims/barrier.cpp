#include "claims/barrier_option.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

std::shared_ptr<const Claim> single_barrier(const Values& strike, double maturity, Kind kind,
                                            const Fixings& fixings, double level, Knock knock,
                                            const Values& weights, double rebate) {
  const DefaultFloatingPoint environment;
  require_positive("barrier", level);
  require_non_negative("rebate", rebate);
  const bool is_below = knock == Knock::down_and_in || knock == Knock::down_and_out;
  const bool knocks_in = knock == Knock::down_and_in || knock == Knock::up_and_in;
  const KnockLevel barrier{level, is_below ? Kind::put : Kind::call};
  std::vector<BarrierOption::Terms> legs{{barrier, knocks_in}};
  if (rebate > 0.0) legs.push_back({barrier, !knocks_in, std::nullopt, rebate});
  return barrier_claim(strike, maturity, kind, fixings, weights, legs);
}

}  // namespace
}  // namespace fartail::detail

fartail::Barrier::Barrier(const Values& strike, double maturity, Kind kind, const Fixings& fixings,
                          double barrier, Knock knock, const Values& weights, double rebate)
    : Option(
          detail::single_barrier(strike, maturity, kind, fixings, barrier, knock, weights, rebate)),
      kind_(kind),
      barrier_(barrier),
      knock_(knock) {}
