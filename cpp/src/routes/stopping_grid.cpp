#include "routes/stopping_grid.hpp"

#include "fartail/cancel.hpp"

namespace fartail::detail {
namespace {

// A calendar of business days has fewer distinct step lengths than this.
constexpr std::size_t kCachedStepLengths = 8;
// Lengths within this share of each other differ by the rounding of their dates.
constexpr double kSameStepLength = 1e-11;
// The log of a multiplier that is 0 beside rounding.
constexpr double kLogDeadWave = -45.0;
// The result passes an exponential filter of order 8, which takes the finest wave down by this log.
constexpr double kReadingFilterDepth = 36.0;
// A kink's correction is for a step that smooths it. It fades out as the step leaves this much of
// the finest wave, since a kink that survives would be corrected again and again.
constexpr double kUnsmoothedWave = 0.1;
// The payoff is continued this many nodes past the strike, for the cubic at a kink there.
constexpr double kNodesPastStrike = 3.0;
// Over this share of the nodes at each end the payoff fades, as a normal tail does over so many
// deviations. A jump there would ring across the grid, and the maximum would keep the crests.
constexpr std::size_t kFadingFraction = 16;
constexpr double kFadingDeviations = 11.0;

}  // namespace

double GainsToday::depth() const {
  const auto is_in = [&](std::size_t i) { return i < by_node.size() && by_node[i] > 0.0; };
  double nearest = kInfinity;
  for (std::size_t i = 0; i + 1 < by_node.size(); ++i) {
    if (is_in(i) == is_in(i + 1)) continue;
    const double root = i + by_node[i] / (by_node[i] - by_node[i + 1]);
    nearest = std::min(nearest, spacing * std::abs(root - position));
  }
  return is_in(static_cast<std::size_t>(std::lround(position))) ? nearest : -nearest;
}

std::pair<double, double> GainsToday::steepest(double distance) const {
  double slope = 0.0;
  double bend = 0.0;
  for (std::size_t i = 1; i + 1 < by_node.size(); ++i) {
    if (spacing * std::abs(i - position) > distance) continue;
    slope = std::max(slope, std::abs(by_node[i + 1] - by_node[i]));
    bend = std::max(bend, std::abs(by_node[i + 1] + by_node[i - 1] - 2.0 * by_node[i]));
  }
  return {slope / spacing, bend / square(spacing)};
}

StoppingGrid::StoppingGrid(const StoppedPut& put, const StoppingLayout& layout, std::size_t nodes,
                           const std::function<Complex(Complex)>& change)
    : put_(put),
      layout_(layout),
      nodes_(nodes),
      spacing_(layout.range.width / (nodes - 2.0 * nodes / kFadingFraction - 2.0)),
      first_(layout.range.low - spacing_ * nodes / kFadingFraction),
      base_(put.cumulant(layout.damping).real()),
      finest_rate_(base_ - put.cumulant({layout.damping, kPi / spacing_}).real()),
      convolution_(nodes),
      exponents_(2, nodes / 2),
      readers_(6, nodes / 2),
      spectrum_(2, nodes / 2),
      terms_(2, nodes),
      fading_(nodes, 1.0),
      values_(nodes),
      gains_(nodes) {
  // A node on the last strike makes the error of that kink regular.
  const PutDate last = put.dates(0).back();
  const double above = (last.log_received - last.log_paid - first_) / spacing_;
  if (above > 0.0 && above < nodes) first_ -= spacing_ * (std::ceil(above) - above);
  for (std::size_t k = 0; k < nodes / 2; ++k) {
    const double frequency = convolution_.frequency(k);
    const Complex z(layout.damping, frequency / spacing_);
    const Complex u = put.tilt_of_asset(z);
    const Complex exponent = put.cumulant(z) - base_ + (change ? change(u) : 0.0);
    exponents_.row(0)[k] = exponent.real();
    exponents_.row(1)[k] = exponent.imag();
    const double filter = std::exp(-kReadingFilterDepth * square(square(square(frequency / kPi))));
    Complex reader = std::polar(filter, -frequency * first_ / spacing_);
    for (std::size_t order = 0; order < 3; ++order) {
      readers_.row(2 * order)[k] = reader.real();
      readers_.row(2 * order + 1)[k] = reader.imag();
      reader *= u - 1.0 * order;
    }
  }
  const std::size_t faded = nodes / kFadingFraction;
  for (std::size_t i = 0; i < faded; ++i) {
    const double depth = kFadingDeviations * (0.5 - (i + 0.5) / faded);
    fading_[i] = fading_[nodes - 1 - i] = 0.5 * std::erfc(depth / std::sqrt(2.0));
  }
  for (const std::size_t term : {0, 1}) {
    double* row = terms_.row(term);
    const double rate = (term - layout.damping) * spacing_;
    for (std::size_t i = 0; i < nodes; ++i) row[i] = -rate * static_cast<int>(nodes - 1 - i);
    kernels().exp(nodes, row, 0.0, row);
  }
}

const Panel& StoppingGrid::multipliers(double dt) {
  const auto known = multipliers_.lower_bound(dt * (1.0 - kSameStepLength));
  if (known != multipliers_.end() && known->first <= dt * (1.0 + kSameStepLength))
    return known->second;
  if (multipliers_.size() > kCachedStepLengths) multipliers_.clear();
  const std::size_t waves = nodes_ / 2;
  Panel& found = multipliers_[dt] = Panel(2, waves);
  double* real = found.row(0);
  for (std::size_t k = 0; k < waves; ++k) {
    const double exponent = dt * exponents_.row(0)[k];
    real[k] = exponent < kLogDeadWave ? -kInfinity : exponent;
  }
  kernels().exp(waves, real, 0.0, real);
  for (std::size_t k = 0; k < waves; ++k) {
    if (real[k] == 0.0) continue;
    const double phase = dt * exponents_.row(1)[k];
    found.row(1)[k] = real[k] * std::sin(phase);
    real[k] *= std::cos(phase);
  }
  return found;
}

std::size_t StoppingGrid::exercise(const PutDate& date) {
  const double strike =
      date.paid_sign > 0.0 ? (date.log_received - date.log_paid - first_) / spacing_ : kInfinity;
  const auto count =
      static_cast<std::size_t>(std::clamp(strike + kNodesPastStrike + 1.0, 0.0, 1.0 * nodes_));
  const double top = first_ + spacing_ * (count - 1.0);
  const double log_scale = date.time * base_ - layout_.damping * top - layout_.log_unit;
  const double received = std::exp(date.log_received + log_scale);
  const double paid = date.paid_sign * std::exp(date.log_paid + top + log_scale);
  const double* flat = terms_.row(0) + (nodes_ - count);
  const double* rising = terms_.row(1) + (nodes_ - count);
  const double* fading = fading_.data();
  double* values = values_.data();
  double* gains = gains_.data();
  for (std::size_t i = 0; i < count; ++i) {
    const double payoff = fading[i] * (received * flat[i] - paid * rising[i]);
    const double waiting = values[i];
    gains[i] = payoff - waiting;
    values[i] = payoff > waiting ? payoff : waiting;
  }
  return count;
}

// The Euler-Maclaurin terms of max(gain, 0) where the gain changes sign. Count v in nodes from
// there into the side of exercise, whose first node is at v = part. The integral of v^m exceeds its
// sum by B_(m+1)(part) / (m + 1), with Bernoulli's polynomials; two nodes make up for that.
void StoppingGrid::correct_kinks(std::size_t count, double share) {
  const double* gains = gains_.data();
  for (std::size_t i = 1; i + 2 < count; ++i) {
    if ((gains[i] > 0.0) == (gains[i + 1] > 0.0)) continue;
    const std::size_t in = gains[i] > 0.0 ? i : i + 1;
    const std::size_t out = 2 * i + 1 - in;
    // The cubic through four nodes, at the distance x from `in` towards `out`.
    const double inner = gains[2 * in - out];
    const double bend = 0.5 * (inner + gains[out]) - gains[in];
    const double twist = (gains[2 * out - in] - inner) / 6 - 0.5 * (gains[out] - gains[in]);
    const double slope = gains[out] - gains[in] - bend - twist;
    const auto loss = [&](double x) {
      return ValueAndSlope{-gains[in] - x * (slope + x * (bend + x * twist)),
                           -slope - x * (2.0 * bend + 3.0 * x * twist)};
    };
    const double part = increasing_root(loss, 0.0, 1.0, 0.5, 1e-6);
    const double linear = loss(part).slope;
    const double quadratic = bend + 3.0 * part * twist;
    const double x = part * (part - 1.0);
    const double excess[] = {(x + 1.0 / 6) / 2, x * (part - 0.5) / 3, (x * x - 1.0 / 30) / 4};
    const double mass = linear * excess[0] + quadratic * excess[1] - twist * excess[2];
    const double moment = linear * excess[1] + quadratic * excess[2];
    values_[in] += share * ((1.0 - part) * mass + moment);
    values_[out] += share * (part * mass - moment);
  }
}

void StoppingGrid::step_spectrum(double dt) {
  const Panel& factors = multipliers(dt);
  const double scale = 1.0 / convolution_.size();
  kernels().multiply_complex(convolution_.size(), {factors.row(0), factors.row(1)}, scale, scale,
                             {spectrum_.row(0), spectrum_.row(1)});
}

StoppingGrid::Reading StoppingGrid::read() const {
  Reading found{};
  for (std::size_t order = 0; order < found.size(); ++order) {
    found[order] = kernels().dot(nodes_ / 2, readers_.row(2 * order), spectrum_.row(0)) -
                   kernels().dot(nodes_ / 2, readers_.row(2 * order + 1), spectrum_.row(1));
  }
  return found;
}

StoppingGrid::Pass StoppingGrid::run(const std::vector<PutDate>& dates) {
  const ComplexArrays<double> spectrum{spectrum_.row(0), spectrum_.row(1)};
  const ExerciseDate& expiry = put_.rights.windows.back().end;
  Pass pass{{}, {{}, spacing_, -first_ / spacing_}, 0.0};
  Reading terminal{};
  std::fill_n(values_.data(), nodes_, 0.0);
  for (std::size_t j = dates.size(); j-- > 0;) {
    check_cancelled();
    const double dt = dates[j].time - (j > 0 ? dates[j - 1].time : 0.0);
    const double roughness = std::exp(-dt * finest_rate_);
    pass.roughness = std::max(pass.roughness, roughness);
    const std::size_t count = exercise(dates[j]);
    if (roughness < kUnsmoothedWave) correct_kinks(count, 1.0 - roughness / kUnsmoothedWave);
    convolution_.transform(values_.data(), spectrum);
    if (j + 1 == dates.size() && expiry.net_strike > 0.0) {
      const Panel kept = spectrum_;
      step_spectrum(expiry.time);
      terminal = read();
      std::copy_n(kept.row(0), 2 * kept.stride(), spectrum_.row(0));
    }
    step_spectrum(dt);
    if (j == 0) pass.premium = read();
    convolution_.inverse(spectrum, values_.data());
  }
  for (std::size_t order = 0; order < terminal.size(); ++order)
    pass.premium[order] -= terminal[order];
  if (put_.rights.today) {
    const std::size_t count = exercise(put_.as_put(put_.rights.at(0.0)));
    pass.gains.by_node.assign(gains_.data(), gains_.data() + count);
  }
  return pass;
}

}  // namespace fartail::detail
