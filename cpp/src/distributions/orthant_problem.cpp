#include "distributions/orthant_problem.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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

/// The clock as a latent variable s = log T - origin. Given it, a bound is its own over sqrt(T),
/// less its speed times sqrt(T).
class ClockLatent final : public Latent {
 public:
  ClockLatent(const Mixing& mixing, std::vector<double> speeds)
      : density_(*mixing.log_density()),
        table_(density_.table()),
        origin_(mixing.log_origin()),
        speeds_(std::move(speeds)) {}

  double log_density(double s) const override { return table_.log_pdf(s); }
  double position(double s) const override { return s; }
  double shift(double s) const override {
    return std::exp(0.5 * std::clamp(origin_ + s, -kLargestLogTime, kLargestLogTime));
  }
  double stretch(double s) const override { return 1.0 / shift(s); }

  std::vector<Interval> given(const std::vector<Interval>& intervals, double s) const {
    return moved(stretched(intervals, stretch(s)), speeds_, shift(s));
  }

  MinimaxTilt tilt(const OrderedBox& box, double s, std::vector<double> start) const override {
    const std::vector<Interval> intervals = given(box.intervals, s);
    MinimaxTilt found(box, intervals, std::move(start));
    // From here on the slope is that in s. A far bound would magnify the rounding of its
    // multiplier.
    found.stretch_slope = 0.0;
    for (std::size_t k = 0; k < box.rank(); ++k) {
      const std::size_t row = box.first_row[k];
      const double bound =
          std::isinf(intervals[row].high) ? intervals[row].low : intervals[row].high;
      if (std::abs(found.multipliers[k]) > 1e-9)
        found.stretch_slope += found.multipliers[k] * (0.5 * bound + shift(s) * speeds_[row]);
    }
    return found;
  }

  Line tangent(double node, const MinimaxTilt& tilt) const override {
    return {log_density(node) + tilt.log_bound, density_slope(node) + tilt.stretch_slope};
  }

  // This is no bound, so it serves for weights only. The outer lines fall no faster than the
  // clock's own density, since the box may cease to matter out there.
  Line envelope(double node, const MinimaxTilt& tilt, double low, double high) const override {
    Line line = tangent(node, tilt);
    if (std::isfinite(high - low)) return line;
    const double own = density_slope(node);
    if (own * line.slope > 0.0 && std::abs(own) < std::abs(line.slope)) line.slope = own;
    const double edge = std::isfinite(low) ? low : high;
    line.height += (tangent(node, tilt).slope - 0.7 * line.slope) * (edge - node);
    line.slope *= 0.7;
    return line;
  }

  double curvature() const override { return 1.0 / square(density_.landmarks().width); }

  /// Where to look for the likeliest s, with these intervals in the box.
  std::vector<double> grid(const std::vector<Interval>& intervals) const {
    std::vector<double> points;
    add_ladder(0.0, 2.0 * density_.landmarks().width, 1e12, 2.5, points);
    for (std::size_t i = 0; i < intervals.size() && intervals.size() <= 2; ++i) {
      // The drift carries a coordinate over its bound at one time, and sharply if that is late.
      const double product = intervals[i].high * speeds_[i];
      if (product > 1.0)
        add_ladder(std::log(intervals[i].high / speeds_[i]) - origin_, 1.0 / std::sqrt(product),
                   2.0, 4.0, points);
    }
    return points;
  }

  double lowest() const { return std::min(table_.quantile(-745.0), -kLargestLogTime - origin_); }
  double highest() const { return std::max(table_.quantile(745.0), kLargestLogTime - origin_); }

 private:
  double density_slope(double s) const {
    const double step = 1e-4 * density_.landmarks().width;
    return (log_density(s + step) - log_density(s - step)) / (2.0 * step);
  }

  const Density& density_;
  const OddsTable& table_;
  double origin_;
  std::vector<double> speeds_;
};

/// The bounded coordinates of one corner, in units of their deviations.
struct Orthant {
  Orthant(const NormalMixture& law, const double* corner) {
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
    box.corr = submatrix(law.covariance.correlation(), bounded);
  }

  StandardBox box;
  std::vector<double> speeds;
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
                : bivariate(orthant.box.corr(0, 1), intervals[0], intervals[1]).log_value);
  };
  LogIntegral result = log_integral_on_grid(log_integrand, clock.lowest(), clock.highest(),
                                            clock.grid(orthant.box.intervals), 1e-10);
  result.rel_error += 1e-12 + mixing.log_density()->landmarks().noise;
  return result;
}

BoxProposal given_clock(const Mixing& mixing, const Orthant& orthant) {
  const StandardBox& standard = orthant.box;
  const ClockLatent by_coordinate(mixing, orthant.speeds);
  const auto log_height = [&](double s) {
    const NearestPoint nearest =
        nearest_point(standard.corr, by_coordinate.given(standard.intervals, s));
    return nearest.feasible ? by_coordinate.log_density(s) - 0.5 * square(nearest.distance)
                            : -kInfinity;
  };
  const double start = find_summit(log_height, by_coordinate.lowest(), by_coordinate.highest(),
                                   by_coordinate.grid(standard.intervals))
                           .place;
  OrderedBox box(standard, by_coordinate.given(standard.intervals, start));
  std::vector<double> by_row(box.rows());
  for (std::size_t row = 0; row < box.rows(); ++row)
    by_row[row] = orthant.speeds[box.coordinates[row]] / box.scales[row];
  LatentProposal clock(box, std::make_unique<ClockLatent>(mixing, by_row), start);
  return {std::move(box), std::move(clock), std::move(by_row)};
}

Sampler plain_sampler(const NormalMixture& law, const double* corner) {
  constexpr std::size_t kBlock = MixtureDrawer::kBlock;
  Sampler sampler;
  sampler.method = "plain";
  sampler.baseline = Baseline::itself;
  sampler.block_size = kBlock;
  sampler.cost = 5.0 + law.size() * (0.5 + law.size() / 150.0);
  sampler.make_worker = [&law, corner] {
    return
        [&law, corner, drawer = MixtureDrawer(law), inside = Buffer(kBlock), zeros = Buffer(kBlock),
         tallier = Tallier(kBlock)](const Block& block, Tally* tally) mutable {
          drawer.draw(block.seed, block.index, block.samples);
          std::fill_n(inside.data(), block.samples, 1.0);
          for (std::size_t i = 0; i < law.size(); ++i) {
            const double* values = drawer.coordinate(i);
            for (std::size_t k = 0; k < block.samples; ++k)
              inside[k] *= values[k] <= corner[i] - law.shift[i] ? 1.0 : 0.0;
          }
          *tally = tallier.tally(block.samples, inside.data(), zeros.data());
        };
  };
  return sampler;
}

}  // namespace

OrthantProblem::OrthantProblem(std::shared_ptr<const NormalMixture> law, Matrix corners,
                               Method method)
    : law_(std::move(law)), corners_(std::move(corners)), method_(method) {
  require_method(method, {Method::automatic, Method::plain}, "a mixture's cdf");
}

std::vector<Estimate> OrthantProblem::solve(Engine& engine) const {
  std::vector<Estimate> estimates;
  for (std::size_t row = 0; row < corners_.rows(); ++row) {
    const Orthant orthant(*law_, corners_.row(row));
    if (orthant.is_empty || orthant.box.size() == 0) {
      estimates.push_back(
          estimate_from_logs("exact", orthant.is_empty ? -kInfinity : 0.0, -kInfinity));
    } else if (method_ == Method::automatic && orthant.box.size() <= 2) {
      const LogIntegral found = by_quadrature(*law_->mixing, orthant);
      estimates.push_back(
          estimate_within("quadrature", std::min(found.log_value, 0.0), found.rel_error));
    } else {
      Estimate& found = estimates.emplace_back(engine.run(sampler({row}), {row}).front());
      if (method_ != Method::plain) found.variance_ratio = variance_ratio(found, found.log_value);
    }
  }
  return estimates;
}

Sampler OrthantProblem::sampler(const Job& job) const {
  if (method_ == Method::plain) return plain_sampler(*law_, corners_.row(job.item));
  return minimax_sampler(given_clock(*law_->mixing, Orthant(*law_, corners_.row(job.item))), 0);
}

}  // namespace fartail::detail
