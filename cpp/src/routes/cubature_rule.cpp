#include "routes/cubature_rule.hpp"

#include <numeric>

#include "fartail/cancel.hpp"
#include "sums/conditional_value.hpp"

namespace fartail::detail {
namespace {

// The first steps, in deviations, give about three digits.
constexpr double kFirstNormalStep = 1.5;
constexpr double kFirstClockStep = 0.7;
// The relative error of one node's value, which is that of its root and its normal tails.
constexpr double kNodeError = 1e-13;
// A clock is diffuse if its log density falls by less than the second number over the first, left
// of its peak: a gamma law of shape below 0.29.
constexpr double kDiffuseDistance = 20.0;
constexpr double kDiffuseFall = 4.75;
// How strongly nodes spread out in the long left tail of a clock wider than the second number.
constexpr double kSqueeze = 0.3;
constexpr double kWideClock = 0.5;

class RuleBuilder {
 public:
  RuleBuilder(const SignedSum& sum, const Conditioning& conditioning, const Vector& sharpness,
              const Spots& spots, double scale, double log_cutoff)
      : sum_(sum),
        spots_(spots),
        totals_(1 + 3 * spots.size()),
        given_(conditioning),
        sharpness_(sharpness),
        node_(sharpness.size()),
        payoff_(sum, conditioning),
        step_(kFirstNormalStep * scale),
        log_cutoff_(log_cutoff) {
    if (given_.clocks.empty()) {
      add_normals(sum_.law->grid.times[0], 0.0, 0.0);
    } else {
      add_clock(*given_.clocks[0], kFirstClockStep * scale);
    }
    flush();
  }

  CubatureRule result() const {
    const double log_unit = given_.mode.log_bound;
    CubatureRule rule{{}, nodes_};
    // The two sides of a spread exceed its value by about the size of its tilt, and so does their
    // rounding.
    const double node_error =
        kNodeError + (sum_.has_shorts() ? 8.0 * kEpsilon * std::abs(given_.mode.u) : 0.0);
    for (const double total : totals_) {
      rule.sums.push_back(
          {log_unit, total, node_error * (std::abs(total) + 1.0) * (1.0 + std::abs(log_unit))});
    }
    return rule;
  }

 private:
  // y = mode + width (t + squeeze (1 - exp(-t))) shortens the long left tail of a gamma law.
  void add_clock(const ClockIncrement& clock, double step) {
    const double squeeze = clock.width() > kWideClock ? kSqueeze : 0.0;
    for (const double side : {1.0, -1.0}) {
      for (int k = side > 0.0 ? 0 : 1; nodes_ < kMostCubatureNodes; ++k) {
        const double t = side * k * step;
        const double y = clock.mode() + clock.width() * (t - squeeze * std::expm1(-t));
        const double log_length = std::log(clock.width() * step * (1.0 + squeeze * std::exp(-t)));
        const double log_tilted = clock.tilted_log_density(y) + log_length;
        const bool counted =
            add_normals(clock.increment(y), clock.log_density(y) + log_length, log_tilted);
        // It ends where nothing counts, well away from the peak, and the density falls outwards.
        if (!counted && (std::abs(t) > 2.0) &&
            !(log_tilted > clock.tilted_log_density(y - side * 0.01) + log_length))
          break;
      }
    }
  }

  /// The radius in the normals beyond which terms are negligible at this clock; negative if all
  /// are.
  double radius(double time, double log_weight, double log_tilted) const {
    // Under the tilt a log-concave payoff is below its bound. Any is below what it receives.
    double log_excess = given_.mode.log_bound + log_tilted - log_cutoff_;
    const bool is_signed_indicator = sum_.has_shorts() && sum_.shape == Shape::indicator;
    if (is_signed_indicator) {
      log_excess = log_weight - log_cutoff_;
    } else if (sum_.has_shorts()) {
      log_excess = sum_.receives_strike() ? log_weight + sum_.log_strike - log_cutoff_ : -kInfinity;
    }
    double shift = 0.0;
    for (std::size_t i = 0; i < given_.assets() && !is_signed_indicator; ++i) {
      if (!sum_.receives(i)) continue;
      const Direction asset = sum_.law->given_clock()->along_asset(i);
      const double log_mean = sum_.log_terms(0, i) - sum_.log_term_unit() +
                              asset.drift * sum_.law->grid.times[0] + time * asset.driver_tilt(1.0);
      log_excess = std::max(log_excess, log_weight + log_mean - log_cutoff_);
      shift = std::max(shift, std::sqrt(time * asset.quadratic));
    }
    return log_excess > 0.0 ? std::sqrt(2.0 * log_excess) + shift : -1.0;
  }

  bool add_normals(double time, double log_weight, double log_tilted) {
    check_cancelled();
    const double extent = radius(time, log_weight, log_tilted) / step_;
    if (extent < 0.0) return false;
    double box = 1.0;
    double log_cell = log_weight - given_.mode.log_bound;
    for (const double sharpness : sharpness_) {
      box *= 2.0 * extent * sharpness;
      log_cell += std::log(step_ / sharpness) - kLogRootTwoPi;
    }
    if (!(box <= kMostCubatureNodes)) nodes_ = kInfinity;
    if (nodes_ < kMostCubatureNodes) add_ball(0, time, log_cell, square(extent));
    return true;
  }

  /// The nodes within a squared distance, in steps, of those normals that are set already.
  void add_ball(std::size_t factor, double time, double log_weight, double squared_radius) {
    if (factor == node_.size()) {
      payoff_.clock(0)[filled_] = time;
      for (std::size_t f = 0; f < node_.size(); ++f) payoff_.normal(f)[filled_] = node_[f];
      payoff_.log_weight()[filled_] = log_weight;
      if (++filled_ == kBatch) flush();
      return;
    }
    const double spacing = 1.0 / sharpness_[factor];
    const int across = static_cast<int>(std::sqrt(std::max(squared_radius, 0.0)) / spacing);
    for (int k = -across; k <= across; ++k) {
      const double y = node_[factor] = k * spacing * step_;
      add_ball(factor + 1, time, log_weight - 0.5 * y * y, squared_radius - square(k * spacing));
    }
  }

  void flush() {
    payoff_.build();
    auto total = totals_.begin();
    const auto add = [&](const double* values) {
      *total = std::accumulate(values, values + filled_, *total);
      ++total;
    };
    add(payoff_.value());
    for (const auto& [asset, terms] : spots_) {
      payoff_.derivatives(asset, terms.strike_share, derivatives_);
      for (std::size_t row = 0; row < 3; ++row) add(derivatives_.row(row));
    }
    nodes_ += filled_;
    filled_ = 0;
  }

  const SignedSum& sum_;
  const Spots& spots_;
  Vector totals_;
  Panel derivatives_{3, kBatch};
  const Conditioning& given_;
  const Vector& sharpness_;
  Vector node_;  // the normals of the node being laid
  ConditionalValue payoff_;
  double step_;
  double log_cutoff_;
  std::size_t filled_ = 0;
  double nodes_ = 0.0;
};

}  // namespace

CubatureRule cubature_rule(const SignedSum& sum, const Conditioning& conditioning,
                           const Vector& sharpness, const Spots& spots, double scale,
                           double log_cutoff) {
  return RuleBuilder(sum, conditioning, sharpness, spots, scale, log_cutoff).result();
}

double first_step_at_crossing(const SignedSum& sum, const Conditioning& given, const Mode& mode) {
  if (given.clocks.empty()) return 0.0;
  const LevyProcess& process = *sum.law->given_clock();
  const Vector shares(mode.shares.row(0), mode.shares.row(1));
  const Direction along = process.along(shares.data(), process.covariance.times(shares).data());
  const double gap = sum.proxy_log_strike(mode.shares) - along.drift * sum.law->grid.times[0];
  const double sharpness = std::sqrt(std::max(std::abs(along.linear * gap) / along.quadratic, 1.0));
  const ClockIncrement& clock = *given.clocks[0];
  const double left =
      std::log(clock.increment(clock.mode()) * along.quadratic * square(sharpness / gap));
  // The squeeze widens the steps in proportion to the distance left of the peak.
  return kFirstClockStep * sharpness *
         (clock.width() + (clock.width() > kWideClock ? std::max(left, 0.0) : 0.0));
}

bool has_diffuse_clock(const Law& law) {
  const Clock& clock = *law.given_clock()->clock;
  if (!clock.density(1.0)) return false;
  const ClockIncrement time(clock, law.grid.times[0], 0.0);
  return time.log_density(time.mode()) - time.log_density(time.mode() - kDiffuseDistance) <
         kDiffuseFall;
}

}  // namespace fartail::detail
