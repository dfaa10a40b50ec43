#include "distributions/orthant_problem.hpp"

#include "engine/estimates.hpp"
#include "engine/methods.hpp"
#include "gaussian/box_proposal.hpp"
#include "gaussian/box_samplers.hpp"
#include "gaussian/small_box.hpp"
#include "numerics/checks.hpp"
#include "numerics/odds_table.hpp"

namespace fartail::detail {
namespace {

// Past this the clock's root would overflow the square of a bound, and the box has long stopped
// changing.
constexpr double kLargestLogTime = 300.0;
// The outer lines of the envelope keep this share of their slope, so that the weights fall there.
constexpr double kTailSlopeShare = 0.7;
// The quadrature's tolerance, and the error of the Gaussian probabilities under its integral.
constexpr double kClockTolerance = 1e-10;
constexpr double kInnerError = 1e-12;

/// The clock as a latent variable s = log T - origin. Given it, a bound is its own over sqrt(T),
/// less its speed times sqrt(T).
class ClockLatent final : public Latent {
 public:
  ClockLatent(const Mixing& mixing, Vector speeds)
      : Latent(std::move(speeds)), density_(*mixing.log_density()), origin_(mixing.log_origin()) {}

  double log_density(double s) const override { return table_.log_pdf(s); }
  double shift(double s) const override {
    return std::exp(0.5 * std::clamp(origin_ + s, -kLargestLogTime, kLargestLogTime));
  }
  double stretch(double s) const override { return 1.0 / shift(s); }

  Line tangent(const OrderedBox& box, double node, const MinimaxTilt& tilt) const override {
    const std::vector<Interval> intervals = given(box.intervals, node);
    double slope = 0.0;
    for (std::size_t k = 0; k < box.rank(); ++k) {
      const std::size_t row = box.first_row[k];
      const double bound =
          std::isinf(intervals[row].high) ? intervals[row].low : intervals[row].high;
      // A far bound would magnify the rounding of its multiplier.
      if (std::abs(tilt.multipliers[k]) > 1e-9)
        slope += tilt.multipliers[k] * (0.5 * bound + shift(node) * loadings[row]);
    }
    return {log_density(node) + tilt.log_bound, density_slope(node) + slope};
  }

  // This is no bound, so it serves for weights only. The outer lines fall no faster than the
  // clock's own density, since the box may cease to matter out there.
  Line envelope(double node, const MinimaxTilt& /*tilt*/, Line tangent, double low,
                double high) const override {
    Line line = tangent;
    if (std::isfinite(high - low)) return line;
    const double own = density_slope(node);
    if (own * line.slope > 0.0 && std::abs(own) < std::abs(line.slope)) line.slope = own;
    const double edge = std::isfinite(low) ? low : high;
    line.height += (tangent.slope - kTailSlopeShare * line.slope) * (edge - node);
    line.slope *= kTailSlopeShare;
    return line;
  }

  double curvature() const override { return 1.0 / square(density_.landmarks().width); }

  /// Where to look for the likeliest s, with these intervals in the box.
  Vector grid(const std::vector<Interval>& intervals) const {
    Vector points;
    add_geometric_grid(0.0, 2.0 * density_.landmarks().width, 1e12, 2.5, points);
    for (std::size_t i = 0; i < intervals.size() && intervals.size() <= 2; ++i) {
      // The drift carries a coordinate over its bound at one time, and sharply if that is late.
      const double product = intervals[i].high * loadings[i];
      if (product > 1.0)
        add_geometric_grid(std::log(intervals[i].high / loadings[i]) - origin_,
                           1.0 / std::sqrt(product), 2.0, 4.0, points);
    }
    return points;
  }

  // Log odds of 745 are those of the least double.
  double lowest() const { return std::min(table_.quantile(-745.0), -kLargestLogTime - origin_); }
  double highest() const { return std::max(table_.quantile(745.0), kLargestLogTime - origin_); }

 private:
  double density_slope(double s) const {
    const double step = 1e-4 * density_.landmarks().width;
    return (log_density(s + step) - log_density(s - step)) / (2.0 * step);
  }

  const Density& density_;
  const OddsTable& table_ = density_.table();
  double origin_;
};

/// The bounded coordinates of one corner, in units of their deviations.
struct Orthant {
  Orthant(const MixtureLaw& law, const double* corner) {
    std::vector<std::size_t> bounded;
    for (std::size_t i = 0; i < law.size(); ++i) {
      if (corner[i] == kInfinity) continue;
      is_empty = is_empty || corner[i] == -kInfinity;
      const double deviation = law.covariance.deviations()[i];
      if (deviation == 0.0 && law.drift[i] == 0.0) {
        is_empty = is_empty || corner[i] < law.shift[i];
        continue;
      }
      if (deviation == 0.0)
        reject("cov must have a positive variance in each bounded coordinate that drifts, but ", i,
               " has none");
      bounded.push_back(i);
      box.intervals.push_back({-kInfinity, (corner[i] - law.shift[i]) / deviation, kInfinity});
      speeds.push_back(law.drift[i] / deviation);
      if (!is_empty)
        require_within("y, in deviations from shift,", box.intervals.back().high, -1e60, 1e60);
    }
    box.covariance = law.covariance.subset(bounded).standardised();
  }

  StandardBox box;
  Vector speeds;
  bool is_empty = false;
};

LogIntegral by_quadrature(const Mixing& mixing, const Orthant& orthant) {
  const ClockLatent clock(mixing, orthant.speeds);
  Bivariate bivariate;
  const auto log_integrand = [&](double s) {
    const double log_density = clock.log_density(s);
    if (log_density == -kInfinity) return log_density;
    const std::vector<Interval> intervals = clock.given(orthant.box.intervals, s);
    return log_density +
           (intervals.size() == 1
                ? normal_log_mass(intervals[0])
                : bivariate(orthant.box.corr()(0, 1), intervals[0], intervals[1]).log_value);
  };
  LogIntegral result = log_integral_on_grid(log_integrand, clock.lowest(), clock.highest(),
                                            clock.grid(orthant.box.intervals), kClockTolerance);
  result.rel_error += kInnerError + mixing.log_density()->landmarks().noise;
  return result;
}

BoxProposal given_clock(const Mixing& mixing, const Orthant& orthant) {
  const StandardBox& standard = orthant.box;
  const ClockLatent by_coordinate(mixing, orthant.speeds);
  const auto log_height = [&](double s) {
    const NearestPoint nearest =
        nearest_point(standard.corr(), by_coordinate.given(standard.intervals, s));
    return nearest.feasible ? by_coordinate.log_density(s) - 0.5 * square(nearest.distance)
                            : -kInfinity;
  };
  const double start = find_maximum(log_height, by_coordinate.lowest(), by_coordinate.highest(),
                                    by_coordinate.grid(standard.intervals))
                           .place;
  OrderedBox box(standard, by_coordinate.given(standard.intervals, start));
  LatentProposal clock(
      box, std::make_unique<ClockLatent>(mixing, box.by_row(orthant.speeds.data())), start);
  return {std::move(box), std::move(clock)};
}

Sampler plain_sampler(const MixtureLaw& law, const double* corner) {
  const auto make_weigher = [&law, corner] {
    return [&law, corner, drawer = MixtureDrawer(law)](const Block& block, double* logs) mutable {
      drawer.draw(block.seed, block.index, block.samples);
      std::fill_n(logs, block.samples, 0.0);
      for (std::size_t i = 0; i < law.size(); ++i) {
        const double* values = drawer.coordinate(i);
        const double bound = corner[i] - law.shift[i];
        for (std::size_t k = 0; k < block.samples; ++k)
          logs[k] += values[k] <= bound ? 0.0 : -kInfinity;
      }
    };
  };
  const double cost = 5.0 + law.size() * (0.5 + law.size() / 150.0);
  return hit_sampler(cost, make_weigher, MixtureDrawer::kBlock);
}

}  // namespace

OrthantProblem::OrthantProblem(std::shared_ptr<const MixtureLaw> law, Matrix corners, Method method)
    : law_(std::move(law)), corners_(std::move(corners)), method_(method) {
  require_method(method, {Method::automatic, Method::plain}, "a mixture's cdf");
  for (std::size_t row = 0; row < corners_.rows(); ++row) parts.add(1, Parts::kLeastSimulation);
  parts.keep_matrices(law_->size());
}

void OrthantProblem::solve(Engine& engine, std::size_t part, Estimate* out) const {
  const Orthant orthant(*law_, corners_.row(part));
  if (orthant.is_empty || orthant.box.size() == 0) {
    *out = estimate_from_logs("exact", orthant.is_empty ? -kInfinity : 0.0, -kInfinity);
  } else if (method_ == Method::automatic && orthant.box.size() <= 2) {
    const LogIntegral found = by_quadrature(*law_->mixing, orthant);
    *out = estimate_within("quadrature", std::min(found.log_value, 0.0), found.rel_error);
  } else {
    *out = engine.run(sampler({part}), {part}).front();
    if (method_ != Method::plain) out->variance_ratio = variance_ratio(*out, out->log_value);
  }
}

Sampler OrthantProblem::sampler(const Job& job) const {
  if (method_ == Method::plain) return plain_sampler(*law_, corners_.row(job.item));
  return minimax_sampler(given_clock(*law_->mixing, Orthant(*law_, corners_.row(job.item))), 0);
}

}  // namespace fartail::detail
