#include "pricing/conditional/cubature.hpp"

#include <algorithm>
#include <cmath>

#include "fartail/cancel.hpp"

namespace fartail::detail {
namespace {

constexpr double kFirstNormalStep = 1.5;
constexpr double kFirstClockStep = 0.7;
constexpr double kStepRatio = 0.7;
constexpr double kMostCubatureNodes = 4e6;

/// One rule. It leaves out the nodes whose term is bound to be below exp(log_cutoff).
class Rule {
 public:
  Rule(const ConditionalTarget& target, const Conditioning& conditioning, double scale,
       double log_cutoff)
      : sum_(target.sum),
        given_(conditioning),
        payoff_(target, conditioning),
        step_(kFirstNormalStep * scale),
        log_cutoff_(log_cutoff) {
    if (given_.clocks.empty()) {
      add_normals(sum_.grid.times[0], 0.0, 0.0);
    } else {
      add_clock(*given_.clocks[0], kFirstClockStep * scale);
    }
    flush();
  }

  Bounded value() const {
    return {given_.mode.log_bound, total_,
            1e-13 * (std::abs(total_) + 1.0) * (1.0 + std::abs(given_.mode.log_bound))};
  }
  double nodes() const { return nodes_; }

 private:
  // y = mode + width (t + 1 - exp(-t)) / 2 shortens the long left tail of a gamma law.
  void add_clock(const ClockLaw& clock, double step) {
    const double squeeze = clock.width() > 0.5 ? 1.0 : 0.0;
    for (const double side : {1.0, -1.0}) {
      for (int k = side > 0.0 ? 0 : 1; nodes_ < kMostCubatureNodes; ++k) {
        const double t = side * k * step;
        const double y = clock.mode() + clock.width() * (t - squeeze * 0.3 * std::expm1(-t));
        const double log_length =
            std::log(clock.width() * step * (1.0 + squeeze * 0.3 * std::exp(-t)));
        const double log_tilted = clock.tilted_log_density(y) + log_length;
        const bool counted =
            add_normals(clock.increment(y), clock.log_density(y) + log_length, log_tilted);
        if (!counted && (std::abs(t) > 2.0) &&
            !(log_tilted > clock.tilted_log_density(y - side * 0.01) + log_length))
          break;
      }
    }
  }

  /// The radius in the normals beyond which terms are negligible at this clock; negative if all
  /// are.
  double radius(double time, double log_weight, double log_tilted) const {
    // Under the tilt a put's weighted payoff is below its bound. A call is below the forward.
    double room = given_.mode.log_bound + log_tilted - log_cutoff_;
    double shift = 0.0;
    for (std::size_t i = 0; i < given_.assets() && given_.kind == Kind::call; ++i) {
      if (sum_.log_terms(0, i) == -kInfinity) continue;
      const Direction asset = sum_.process.along_asset(i);
      const double log_mean = sum_.log_terms(0, i) - sum_.log_strike +
                              asset.drift * sum_.grid.times[0] + time * asset.clock_tilt(1.0);
      room = std::max(room, log_weight + log_mean - log_cutoff_);
      shift = std::max(shift, std::sqrt(time * asset.quadratic));
    }
    return room > 0.0 ? std::sqrt(2.0 * room) + shift : -1.0;
  }

  bool add_normals(double time, double log_weight, double log_tilted) {
    check_cancelled();
    const double reach = radius(time, log_weight, log_tilted) / step_;
    if (reach < 0.0) return false;
    const std::size_t r = given_.factors();
    if (std::pow(2.0 * reach, r) > kMostCubatureNodes) nodes_ = kInfinity;
    const double log_cell =
        log_weight - given_.mode.log_bound + r * (std::log(step_) - kLogRootTwoPi);
    const int across = r > 0 && nodes_ < kMostCubatureNodes ? static_cast<int>(reach) : 0;
    for (int a = -across; a <= across; ++a) {
      const int up = r > 1 && nodes_ < kMostCubatureNodes
                         ? static_cast<int>(std::sqrt(reach * reach - square(a)))
                         : 0;
      for (int b = -up; b <= up; ++b) {
        payoff_.clock(0)[filled_] = time;
        payoff_.normal(0)[filled_] = a * step_;
        if (r > 1) payoff_.normal(1)[filled_] = b * step_;
        payoff_.log_weight()[filled_] = log_cell - 0.5 * square(step_) * (square(a) + square(b));
        if (++filled_ == kBatch) flush();
      }
    }
    return true;
  }

  void flush() {
    const double* values = payoff_.value();
    for (std::size_t i = 0; i < filled_; ++i) total_ += values[i];
    nodes_ += filled_;
    filled_ = 0;
  }

  const ExponentialSum& sum_;
  const Conditioning& given_;
  ConditionalPayoff payoff_;
  double step_;
  double log_cutoff_;
  std::size_t filled_ = 0;
  double nodes_ = 0.0;
  double total_ = 0.0;
};

}  // namespace

Bounded value_by_cubature(const ExponentialSum& sum, double tolerance) {
  const ConditionalTarget target{sum.as(sum.cheaper_side())};
  const ExponentialSum& cheaper = target.sum;
  std::vector<Mode> modes = find_modes(cheaper);
  const double log_bound = modes.front().log_bound;
  // A direction towards one of several modes would meet the others at a sharp edge.
  Mode mode = modes.size() == 1 ? modes.front() : mode_with(cheaper, cheaper.forward_shares());
  mode.log_bound = log_bound;
  const Conditioning conditioning(sum.process, sum.grid, mode, sum.log_terms, cheaper.kind);
  Bounded best{0.0, 0.0, kInfinity};
  if (!conditioning.is_usable) return best;
  // A digital switches on within a few units of log T, which nodes on a diffuse clock can all miss.
  if (sum.shape == Shape::digital && !conditioning.clocks.empty()) {
    const ClockLaw& clock = *conditioning.clocks[0];
    if (clock.tilted_log_density(clock.mode() - 20.0) >
        clock.tilted_log_density(clock.mode()) - 4.75)
      return best;
  }
  // Two roots that meet make a kink, and the rules then converge slowly and erratically.
  const double best_gain = conditioning.has_mixed_signs ? 1.0 : 30.0;
  Refinement refinement;
  double log_guess = log_bound - 1.0;
  double log_share = std::log(tolerance) - 6.0;
  double scale = 1.0;
  for (int level = 0; level < 24; ++level) {
    const Rule rule(target, conditioning, scale, log_share + log_guess + std::log(scale));
    if (rule.nodes() >= kMostCubatureNodes) break;
    Bounded value = rule.value();
    value.error += 30.0 * std::exp(log_share + log_guess - value.log_unit);
    if (value.value > 0.0) log_guess = std::clamp(value.log_size(), log_guess - 8.0, log_guess);
    value = refinement.add(value, best_gain);
    if (cheaper.kind != sum.kind) value = value.times(sum.parity_sign()) + sum.parity_offset();
    if (value.value > 0.0 && value.rel_error() < best.rel_error()) best = value;
    if (best.rel_error() <= tolerance || rule.nodes() > 0.3 * kMostCubatureNodes) break;
    scale *= kStepRatio;
    log_share -= 0.3;
  }
  return best;
}

}  // namespace fartail::detail
