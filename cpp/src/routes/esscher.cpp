// Importance sampling under Esscher tilts that change with time (Genin 2018, chapter 3).
#include "laws/levy_process.hpp"
#include "payoffs/event_tilts.hpp"
#include "routes/path_sampler.hpp"

namespace fartail::detail {
namespace {

Plan plan_tilts(const Valuation& valuation, double sigma_factor) {
  const Law& law = *valuation.on.law;
  TiltMixture tilts = law.affordable(tilts_for(valuation.trade, valuation.strike));
  // A larger sigma moves the edge of a clock's domain inwards, so the tilts back off.
  if (law.given_clock() != nullptr && std::isfinite(law.given_clock()->clock->domain.high)) {
    tilts = tilts.mapped([sigma_factor](double psi) { return psi / square(sigma_factor); });
  }
  return [tilts = std::move(tilts)](const Trade& trade, const Strikes& strikes) {
    return path_sampler(trade, strikes, &tilts);
  };
}

}  // namespace

extern constexpr Route kEsscher{"esscher", Method::esscher,
                                [](const Valuation& /*valuation*/) { return true; }, nullptr,
                                plan_tilts};

}  // namespace fartail::detail
