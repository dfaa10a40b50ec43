#include "payoffs/value_grid.hpp"

#include "fartail/cancel.hpp"
#include "numerics/spline_spreader.hpp"
#include "payoffs/grid_payoff.hpp"

namespace fartail::detail {
namespace {

// Against the largest value: one rounding for each halving in the transform.
constexpr double kTransformRounding = 16.0 * kEpsilon;
// Values are rescaled once the largest is this far from 1, long before any could leave a double.
constexpr double kScaleDrift = 1e3;
constexpr double kLargestExponent = 700.0;

}  // namespace

ValueGrid::ValueGrid(const Setup& setup, Interval needed, Interval range, std::size_t nodes,
                     std::size_t depth)
    : setup_(setup),
      grids_(range, setup.anchor, nodes, depth, setup.averages),
      needed_(needed),
      stages_{{grids_.zeros()}, {grids_.zeros()}},
      scratch_(grids_.zeros()),
      positions_(setup.averages ? nodes : 0),
      masses_(setup.averages ? nodes : 0) {}

void ValueGrid::perturb(std::function<Complex(Complex)> change) {
  change_ = std::move(change);
  first_transitions_ = {};
}

std::shared_ptr<GridSteps> ValueGrid::transitions_under(double damping) const {
  return std::make_shared<GridSteps>(setup_.process, setup_.direction, damping, is_backward(),
                                     change_);
}

double ValueGrid::largest(const Panel& values) const {
  return kernels().largest(grids_.levels().size() * values.stride(), values.row(0));
}

const Panel& ValueGrid::exponentials(double rate) {
  if (rate_ == rate) return exponentials_;
  rate_ = rate;
  exponentials_ = grids_.zeros();
  for (std::size_t l = 0; l < grids_.levels().size(); ++l) {
    const NestedGrids::Level level = grids_.levels()[l];
    double* row = exponentials_.row(l);
    for (std::size_t i = 0; i < grids_.nodes(); ++i)
      row[i] = std::min(rate * (level.y(i) - setup_.anchor), kLargestExponent);
    kernels().exp(grids_.nodes(), row, 0.0, row);
  }
  return exponentials_;
}

void ValueGrid::lay_unit_mass(Stage& stage) {
  stage.values = grids_.zeros();
  stage.log_scale = 0.0;
  const NestedGrids::Level& level = grids_.finest_at(0.0);
  double* row = stage.values.row(&level - grids_.levels().data());
  const double mass = 1.0 / level.spacing;
  const double position = level.centre - setup_.anchor / level.spacing;
  if (setup_.averages) {
    positions_[0] = position;
    masses_[0] = mass;
    spread_by_splines(1, positions_.data(), masses_.data(), grids_.nodes(), row);
  } else {
    PointWeights(position).add(mass, row);
  }
}

void ValueGrid::start(ByStage<Region> paying) {
  paying_ = paying;
  const auto [early, late] = setup_.damping;
  if (!first_transitions_.early) {
    first_transitions_.early = transitions_under(early);
    first_transitions_.late = late == early ? first_transitions_.early : transitions_under(late);
  }
  stages_.early.transitions = first_transitions_.early;
  stages_.late.transitions = first_transitions_.late;
  if (!is_backward()) {
    lay_unit_mass(stages_.early);
    stages_.late.log_scale = -kInfinity;
    return;
  }
  const auto lay = [&](Stage& stage, Region region) {
    stage.log_scale = lay_payoff(grids_, *setup_.backwards_from, region, stage.transitions->damping,
                                 kInfinity, stage.values);
    grids_.share_out(stage.values);
  };
  lay(stages_.early, paying.early);
  lay(stages_.late, paying.late);
}

void ValueGrid::step(const TimeGrid& times, std::size_t index) {
  check_cancelled();
  const Vector& detours = setup_.detours;
  const double shift =
      detours.empty() ? 0.0 : detours[index] - (index > 0 ? detours[index - 1] : 0.0);
  for (Stage* stage : {&stages_.early, &stages_.late}) {
    if (stage->is_empty()) continue;
    const double peak = largest(stage->values);
    if (peak > kScaleDrift || (peak > 0.0 && peak < 1.0 / kScaleDrift)) {
      double* values = stage->values.row(0);
      const std::size_t count = grids_.levels().size() * stage->values.stride();
      for (std::size_t i = 0; i < count; ++i) values[i] /= peak;
      stage->log_scale += std::log(peak);
    }
    stage->log_scale +=
        stage->transitions->step(grids_, times.lengths[index], shift, stage->values);
    roughness_ = std::max(roughness_, stage->transitions->roughness);
  }
}

void ValueGrid::cut_at_fence(std::size_t index) {
  for (Stage* stage : {&stages_.early, &stages_.late}) {
    if (stage->is_empty() || setup_.fence.empty()) continue;
    for (std::size_t l = 0; l < grids_.levels().size(); ++l) {
      cut_between(grids_.levels()[l].position(setup_.fence[index]), setup_.fence_side,
                  grids_.nodes(), stage->values.row(l));
    }
  }
}

void ValueGrid::cut(Panel& values, Kind side) const {
  for (std::size_t l = 0; l < grids_.levels().size(); ++l)
    cut_at(grids_.levels()[l].centre, side, grids_.nodes(), values.row(l));
}

// What lies on the `side` of the anchor in the stage that the pass comes from is added to the
// other.
void ValueGrid::hand_over(Kind side) {
  const Stage& from = is_backward() ? stages_.late : stages_.early;
  Stage& to = is_backward() ? stages_.early : stages_.late;
  if (from.is_empty()) return;
  const double rate = setup_.damping.late - setup_.damping.early;
  const double log_scale = from.log_scale + rate * setup_.anchor;
  const std::size_t count = grids_.levels().size() * to.values.stride();
  double* moved = scratch_.row(0);
  double* target = to.values.row(0);
  std::copy_n(from.values.row(0), count, moved);
  cut(scratch_, opposite(side));
  if (rate != 0.0) {
    const double* factors = exponentials(rate).row(0);
    for (std::size_t i = 0; i < count; ++i) moved[i] *= factors[i];
  }
  if (to.is_empty()) {
    std::swap(to.values, scratch_);
    to.log_scale = log_scale;
    return;
  }
  if (log_scale > to.log_scale + std::log(kScaleDrift)) {
    const double factor = std::exp(to.log_scale - log_scale);
    for (std::size_t i = 0; i < count; ++i) target[i] *= factor;
    to.log_scale = log_scale;
  }
  kernels().add_scaled(count, std::exp(log_scale - to.log_scale), moved, target);
}

void ValueGrid::knock_out(Kind side, bool is_first_look) {
  if (!is_first_look) {
    cut(stages_.late.values, side);
    return;
  }
  hand_over(opposite(side));
  (is_backward() ? stages_.late : stages_.early).log_scale = -kInfinity;
}

void ValueGrid::knock_in(Kind side) {
  if (!is_backward()) hand_over(side);
  cut(stages_.early.values, side);
  if (is_backward()) hand_over(side);
}

void ValueGrid::add_to_average(double log_share, double log_rest, double damping) {
  const Kernels& kernel = kernels();
  Stage& stage = stages_.early;
  const double before = stage.transitions->damping;
  const bool is_damped = damping != 0.0 || before != 0.0;
  const double share = std::exp(log_share);
  const double rest = std::exp(log_rest);
  double* x = positions_.data();
  double* masses = masses_.data();
  double peak = 0.0;
  for (std::size_t l = 0; l < grids_.levels().size(); ++l) {
    const NestedGrids::Level level = grids_.levels()[l];
    const std::size_t first = grids_.node_from(level, needed_.low);
    const std::size_t count = grids_.node_from(level, needed_.high) - first;
    const double* growth = exponentials(1.0).row(l) + first;
    const double* kept = stage.values.row(l) + first;
    for (std::size_t i = 0; i < count; ++i) x[i] = share + rest * growth[i];
    kernel.log(count, x, x);
    if (is_damped) {
      for (std::size_t i = 0; i < count; ++i)
        masses[i] = damping * x[i] - before * level.y(first + i);
      if (l == 0) peak = kernel.largest(count, masses);
      kernel.exp(count, masses, -peak, masses);
      for (std::size_t i = 0; i < count; ++i) masses[i] *= kept[i];
    } else {
      std::copy_n(kept, count, masses);
    }
    const double density = 1.0 / level.spacing;
    for (std::size_t i = 0; i < count; ++i) x[i] = (x[i] - level.first) * density;
    spread_by_splines(count, x, masses, grids_.nodes(), stage.values.row(l));
  }
  stage.log_scale += peak;
  if (damping != before) stage.transitions = transitions_under(damping);
}

void ValueGrid::reflect(Kind side) {
  Stage& stage = stages_.early;
  cut(stage.values, opposite(side));
  const Panel& undamping = exponentials(-stage.transitions->damping);
  double lost = std::exp(-stage.log_scale);
  const std::size_t levels = grids_.levels().size();
  for (std::size_t l = 0; l < levels; ++l) {
    lost -= grids_.levels()[l].spacing *
            kernels().dot(grids_.nodes(), undamping.row(l), stage.values.row(l));
  }
  const NestedGrids::Level& finest = grids_.levels().back();
  stage.values.row(levels - 1)[finest.centre] += lost / finest.spacing;
}

Bounded ValueGrid::value(const Vanilla& option, double shift) {
  const Kernels& kernel = kernels();
  const std::size_t nodes = grids_.nodes();
  const auto read = [&](const Stage& stage, Region region) {
    if (stage.is_empty()) return Bounded{};
    const double damping = stage.transitions->damping;
    const double log_weight =
        is_backward()
            ? damping * shift
            : lay_payoff(grids_, {option.kind, option.log_strike - shift, option.is_constant},
                         region, damping, needed_.high, scratch_);
    if (log_weight == -kInfinity) return Bounded{};
    Bounded total{stage.log_scale + log_weight};
    for (std::size_t l = 0; l < grids_.levels().size(); ++l) {
      const NestedGrids::Level& level = grids_.levels()[l];
      const double* row = stage.values.row(l);
      const double position = level.centre + (shift - setup_.anchor) / level.spacing;
      double weight = 1.0;
      if (!is_backward()) {
        total.value += level.spacing * kernel.dot(nodes, row, scratch_.row(l));
        // The nodes' roundings are independent.
        weight = level.spacing * std::sqrt(kernel.dot(nodes, scratch_.row(l), scratch_.row(l)));
      } else if (std::min(position, nodes - position) > 0.5 * PointWeights::kNodes) {
        total.value += PointWeights(position).read(row);
      }
      total.error += kTransformRounding * weight * std::abs(kernel.largest(nodes, row));
    }
    total.error += kTransformRounding * std::abs(total.value);
    return total;
  };
  const Bounded early = read(stages_.early, paying_.early);
  return is_backward() ? early : early + read(stages_.late, paying_.late);
}

}  // namespace fartail::detail
