#include "payoffs/value_grid.hpp"

#include "fartail/cancel.hpp"

namespace fartail::detail {
namespace {

// This share of the grid at each end fades to 0, so that the periodic extension is smooth.
constexpr std::size_t kTaperFraction = 16;
// A calendar of business days has fewer distinct step lengths than this.
constexpr std::size_t kMostCachedSteps = 8;
// A short step hardly smooths, so an exponential filter of order 12 keeps the ringing of a kink
// local (Ruijter, Versteegh and Oosterlee 2015). It takes the finest wave down to rounding.
constexpr double kFilterDepth = 36.0;
// The log of a multiplier that is 0 beside rounding.
constexpr double kNegligibleWave = -45.0;
// A step is rough if a wave of about half the finest frequency or more, whose fourth power is the
// first number, keeps more than the exponential of the second.
constexpr double kFineWave = 0.05;
constexpr double kStandingWave = -3.0;
// Over this many nodes the corrections of a kink and a cut are as good as an exact integral.
constexpr double kWindowNodes = 128.0;
// Against the largest value: one rounding for each halving in the transform.
constexpr double kTransformRounding = 16.0 * kEpsilon;

}  // namespace

ValueGrid::ValueGrid(const Setup& setup, Interval range, std::size_t nodes)
    : setup_(setup),
      nodes_(nodes),
      spacing_(range.width / (nodes - 2.0 * nodes / kTaperFraction - 4.0)),
      anchor_(static_cast<std::size_t>((setup.anchor - range.low) / spacing_) +
              nodes / kTaperFraction + 2),
      first_(setup.anchor - spacing_ * anchor_),
      values_(nodes),
      growth_(nodes),
      positions_(nodes),
      factors_(nodes),
      taper_(nodes / kTaperFraction),
      convolution_(nodes) {
  for (std::size_t i = 0; i < taper_.size(); ++i) {
    const double x = (i + 0.5) / taper_.size();
    // Smooth to all orders at both ends (Boyd 2002).
    taper_[i] = 0.5 * std::erfc(1.5 * (1.0 - 2.0 * x) / std::sqrt(x * (1.0 - x)));
  }
  for (std::size_t i = 0; i < nodes; ++i) growth_[i] = y(i);
  kernels().exp(nodes, growth_.data(), 0.0, growth_.data());
}

void ValueGrid::perturb(std::function<Complex(Complex)> change) {
  change_ = std::move(change);
  exponents_.clear();
}

Complex ValueGrid::cumulant(Complex z) const {
  return setup_.process.cumulant(setup_.direction, z) + (change_ ? change_(z) : 0.0);
}

void ValueGrid::start() {
  const double log_strike = setup_.log_strike + strike_shift_;
  if (damping_ != setup_.damping) exponents_.clear();
  const double damping = damping_ = setup_.damping;
  log_scale_ = -damping * log_strike;
  is_payoff_ = true;
  const double sign = sign_of(setup_.kind);
  for (std::size_t i = 0; i < nodes_; ++i) {
    const double gap = y(i) - log_strike;
    values_[i] = sign * gap <= 0.0
                     ? 0.0
                     : -std::expm1(-sign * gap) * std::exp(std::max(gap, 0.0) - damping * gap);
  }
  // The Euler-Maclaurin term of the kink, shared between the nodes on either side of it.
  const double position = (log_strike - first_) / spacing_;
  const auto node = static_cast<std::size_t>(position);
  const double part = position - node;
  const double correction = 0.5 * spacing_ * (part * part - part + 1.0 / 6);
  values_[node] += (1.0 - part) * correction;
  values_[node + 1] += part * correction;
}

const Panel& ValueGrid::multipliers(double dt) {
  if (exponents_.empty() || multipliers_.size() > kMostCachedSteps) multipliers_.clear();
  const std::size_t count = convolution_.size();
  if (exponents_.empty()) {
    base_ = setup_.process.cumulant(setup_.direction, damping_).value +
            (change_ ? change_(damping_).real() : 0.0);
    for (std::size_t k = 0; k < count; ++k) {
      const Complex z(damping_, convolution_.frequency(k) / spacing_);
      exponents_.push_back(cumulant(z) - base_);
    }
  }
  const auto known = multipliers_.lower_bound(dt * (1.0 - kSameTime));
  if (known != multipliers_.end() && known->first <= dt * (1.0 + kSameTime)) return known->second;
  Panel& result = multipliers_[dt] = Panel(2, count);
  for (std::size_t k = 0; k < count; ++k) {
    const double fourth = square(square(convolution_.frequency(k) / kPi));
    const Complex exponent = dt * exponents_[k] - kFilterDepth * fourth * fourth * fourth;
    if (exponent.real() < kNegligibleWave) continue;
    is_rough_ = is_rough_ || (fourth > kFineWave && exponent.real() > kStandingWave);
    const Complex multiplier = std::exp(exponent);
    result.row(0)[k] = multiplier.real();
    result.row(1)[k] = multiplier.imag();
  }
  return result;
}

void ValueGrid::expect(double dt) {
  check_cancelled();
  is_payoff_ = false;
  for (std::size_t i = 0; i < taper_.size(); ++i) {
    values_[i] *= taper_[i];
    values_[nodes_ - 1 - i] *= taper_[i];
  }
  normalise();
  convolution_.apply(multipliers(dt), values_.data());
  log_scale_ += dt * base_;
}

void ValueGrid::normalise() {
  const double largest = kernels().largest(nodes_, values_.data());
  if (!(largest > 0.0) || (largest > 0.5 && largest < 2.0)) return;
  const double inverse = 1.0 / largest;
  for (std::size_t i = 0; i < nodes_; ++i) values_[i] *= inverse;
  log_scale_ += std::log(largest);
}

void ValueGrid::add_to_average(double log_share, double log_rest, double damping) {
  const Kernels& kernel = kernels();
  const double share = std::exp(log_share);
  const double rest = std::exp(log_rest);
  double* x = positions_.data();
  double* factors = factors_.data();
  for (std::size_t i = 0; i < nodes_; ++i) x[i] = share + rest * growth_[i];
  kernel.log(nodes_, x, x);
  const bool is_damped = damping != 0.0 || damping_ != 0.0;
  if (is_damped) {
    for (std::size_t i = 0; i < nodes_; ++i) factors[i] = damping_ * x[i] - damping * y(i);
    const double peak = kernel.largest(nodes_, factors);
    kernel.exp(nodes_, factors, -peak, factors);
    log_scale_ += peak;
  }
  const double first = first_;
  const double density = 1.0 / spacing_;
  for (std::size_t i = 0; i < nodes_; ++i) x[i] = (x[i] - first) * density;
  kernel.interpolate_cubic(nodes_, x, values_.data(), nodes_, x);
  for (std::size_t i = 0; i < nodes_ && is_damped; ++i) x[i] *= factors[i];
  std::swap(values_, positions_);
  if (damping != damping_) exponents_.clear();
  damping_ = damping;
}

// Three-point Gauss-Legendre rules, each weight shared out as cubic interpolation would read it.
// That keeps the first four moments, which is all that a smooth step sees of so narrow a payoff.
void ValueGrid::lay_window(Interval window) {
  constexpr std::pair<double, double> kRule[] = {
      {0.1127016653792583, 5.0 / 18}, {0.5, 8.0 / 18}, {0.8872983346207417, 5.0 / 18}};
  const double log_strike = setup_.log_strike + strike_shift_;
  std::fill_n(values_.data(), nodes_, 0.0);
  const Interval places{(window.low - first_) / spacing_, (window.high - first_) / spacing_};
  for (auto node = static_cast<std::size_t>(places.low); node < places.high; ++node) {
    const Interval cell = places.intersected({1.0 * node, node + 1.0});
    for (const auto& [share, weight] : kRule) {
      const double t = cell.low - node + share * cell.width;
      const double gap = y(node) + t * spacing_ - log_strike;
      const double mass =
          weight * cell.width * std::abs(std::expm1(gap)) * std::exp(-damping_ * gap);
      values_[node - 1] -= mass * t * (t - 1.0) * (t - 2.0) / 6;
      values_[node] += mass * (t + 1.0) * (t - 1.0) * (t - 2.0) / 2;
      values_[node + 1] -= mass * (t + 1.0) * t * (t - 2.0) / 2;
      values_[node + 2] += mass * (t + 1.0) * t * (t - 1.0) / 6;
    }
  }
}

void ValueGrid::cut(Kind side) {
  // A payoff that is cut within a few nodes of its strike would slip between them.
  const double log_strike = setup_.log_strike + strike_shift_;
  const double paying = sign_of(side) * (setup_.anchor - log_strike);
  if (is_payoff_ && side == setup_.kind && paying > 0.0 && paying < kWindowNodes * spacing_) {
    lay_window({std::min(log_strike, setup_.anchor), std::max(log_strike, setup_.anchor)});
    return;
  }
  const std::size_t dead = side == Kind::put ? anchor_ - 1 : anchor_ + 1;
  const std::size_t alive = 2 * anchor_ - dead;
  const double beyond = values_[dead];
  std::fill(values_.data() + (side == Kind::put ? 0 : dead),
            values_.data() + (side == Kind::put ? anchor_ : nodes_), 0.0);
  // The trapezoid rule's weights at an end, with its Euler-Maclaurin term.
  values_[dead] = -beyond / 24;
  values_[anchor_] *= 0.5;
  values_[alive] *= 25.0 / 24;
}

void ValueGrid::keep_excess(Kind side) {
  const double level = values_[anchor_];
  for (std::size_t i = 0; i < nodes_; ++i)
    factors_[i] = std::min(-damping_ * y(i), 700.0);  // within a double
  kernels().exp(nodes_, factors_.data(), 0.0, factors_.data());
  for (std::size_t i = 0; i < nodes_; ++i) values_[i] -= level * factors_[i];
  cut(opposite(side));
}

Readings ValueGrid::at_zero() const {
  double lanes[kLanes] = {(-step() - first_) / spacing_, -first_ / spacing_,
                          (step() - first_) / spacing_};
  kernels().interpolate_cubic(3, lanes, values_.data(), nodes_, lanes);
  const auto reading = [&](int k) {
    return Bounded{log_scale_ + (k - 1) * damping_ * step(), lanes[k], kTransformRounding};
  };
  return {reading(0), reading(1), reading(2)};
}

}  // namespace fartail::detail
