#include "claims/sum_option.hpp"
#include "fartail/rainbows.hpp"
#include "numerics/checks.hpp"
#include "payoffs/joint_passage.hpp"
#include "payoffs/rainbow.hpp"

namespace fartail::detail {
namespace {

// An asset whose own option is bounded this far below the best one's, in logs, gets no paths.
constexpr double kNegligibleAssetFall = 40.0;

/// On one asset it is the option on the sum.
class RainbowClaim final : public SumOption {
 public:
  RainbowClaim(const Values& strike, double expiry, Kind side, const Values& amounts, Kind extreme)
      : SumOption(strike, expiry, side, amounts, Shape::vanilla), terms_{side, extreme} {
    require_positive("strike", strike);
    require_positive("weights", amounts);
    sees_basket_alone = false;
  }

  std::optional<double> known_value(const Underlying& on, std::size_t strike) const override {
    if (on.assets() == 1) return SumOption::known_value(on, strike);
    if (on.steps() == 0)
      return std::max(0.0, sign_of(kind) * (extreme_today(on) - strikes[strike]));
    bool may_pay =
        terms_.needs_all() ? can_all_pass(on, 0, strikes[strike], kind) : kind == Kind::call;
    for (std::size_t i = 0; i < on.assets() && !terms_.needs_all(); ++i)
      may_pay = may_pay || asset_floor(on, 0, i) < strikes[strike];
    return may_pay ? std::nullopt : std::optional(0.0);
  }

  std::vector<Event> events(const Underlying& on, std::size_t strike) const override {
    if (on.assets() == 1) return SumOption::events(on, strike);
    if (!terms_.needs_all()) return asset_by_asset(on, strikes[strike]);
    const HeldTilt tilt = joint_passage(on, 0, strikes[strike], kind, Shape::vanilla);
    // Floors pay too, and the tilt's weights do not bound what they add.
    if (on.floors.empty()) return {event_under(on, tilt)};
    return {event_under(on, tilt), {std::nullopt, kDefensiveShare}};
  }

  void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const override {
    if (on.assets() == 1) return SumOption::observe(on, batch, observed);
    log_extreme_asset(on, batch, 0, terms_.extreme, observed.row(0) + batch.offset);
  }

  std::optional<GatedSum> as_sum(const Underlying& on, std::size_t strike) const override {
    return on.assets() == 1 ? SumOption::as_sum(on, strike) : std::nullopt;
  }
  Vector log_strikes(const Underlying& on) const override {
    return on.assets() == 1 ? SumOption::log_strikes(on) : Vector();
  }
  const Rainbow* as_rainbow() const override { return &terms_; }

  // At expiry the payoff turns at the strike and, in the money, where another asset takes over.
  double distance_to_kink(const Underlying& on, std::size_t strike) const override {
    Vector values = weighted_spots(*this, on);
    std::sort(values.begin(), values.end());
    if (terms_.extreme == Kind::call) std::reverse(values.begin(), values.end());
    const double gain = sign_of(kind) * (values[0] - strikes[strike]);
    const double lead =
        gain > 0.0 && values.size() > 1 ? std::abs(values[1] - values[0]) : kInfinity;
    return std::min(std::abs(gain) / values[0], lead / (values[0] + std::min(lead, values[0])));
  }

 private:
  double known_part(const Underlying& on) const override {
    return on.assets() == 1 ? SumOption::known_part(on) : 0.0;
  }

  double extreme_today(const Underlying& on) const {
    const Vector values = weighted_spots(*this, on);
    const auto [least, largest] = std::minmax_element(values.begin(), values.end());
    return terms_.extreme == Kind::put ? *least : *largest;
  }

  /// Each asset's own option, with paths in proportion to its bound.
  std::vector<Event> asset_by_asset(const Underlying& on, double level) const {
    std::vector<HeldTilt> tilts;
    for (std::size_t i = 0; i < on.assets(); ++i) {
      const double log_move = log_return_at(on, 0, i, level);
      if (log_move == -kInfinity && kind == Kind::put) continue;
      HeldTilt& tilt = tilts.emplace_back(HeldTilt{0, Vector(on.assets()), on.log_forwards(0, i)});
      Matrix shares(1, on.assets());
      shares(0, i) = tilt.parameter[i] = 1.0;
      if (log_move == -kInfinity) continue;
      const auto best = on.law->log_mgf(std::move(shares))->optimum(kind, shape, log_move);
      tilt.parameter[i] = best.u;
      tilt.log_bound += log_move + best.log_bound;
    }
    std::stable_sort(tilts.begin(), tilts.end(), [](const HeldTilt& a, const HeldTilt& b) {
      return a.log_bound > b.log_bound;
    });
    std::vector<Event> ways;
    double log_total = -kInfinity;
    for (const HeldTilt& tilt : tilts) {
      if (tilt.log_bound < tilts[0].log_bound - kNegligibleAssetFall) break;
      log_total = log_add(log_total, tilt.log_bound);
      ways.emplace_back(event_under(on, tilt)).share = std::exp(tilt.log_bound - log_total);
    }
    if (!on.floors.empty()) ways.push_back({std::nullopt, kDefensiveShare});
    return ways;
  }

  Rainbow terms_;
};

}  // namespace
}  // namespace fartail::detail

fartail::WorstOf::WorstOf(const Values& strike, double maturity, Kind kind, const Values& weights)
    : Option(detail::claim_with<detail::RainbowClaim>(strike, maturity, kind, weights, Kind::put)),
      kind_(kind) {}

fartail::BestOf::BestOf(const Values& strike, double maturity, Kind kind, const Values& weights)
    : Option(detail::claim_with<detail::RainbowClaim>(strike, maturity, kind, weights, Kind::call)),
      kind_(kind) {}
