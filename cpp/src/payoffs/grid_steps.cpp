#include "payoffs/grid_steps.hpp"

namespace fartail::detail {
namespace {

// A calendar of business days has fewer distinct step lengths than this.
constexpr std::size_t kMostCachedSteps = 8;
// The log of a multiplier that is 0 beside rounding.
constexpr double kNegligibleWave = -45.0;
constexpr double kFineWave = 1.5;  // in radians a node
// Shifts this close differ by the rounding of the forwards' logs.
constexpr double kSameShift = 1e-14;

/// exp(i angle n) for whole n up to `most` in size, as the product of two tabulated factors.
class Phases {
 public:
  Phases(double angle, std::size_t most) : most_(most) {
    for (std::size_t n = 0; n < kFine; ++n) fine_.push_back(std::polar(1.0, angle * n));
    for (std::size_t n = 0; n <= 2 * most; n += kFine)
      coarse_.push_back(std::polar(1.0, angle * (1.0 * n - most)));
  }

  Complex operator()(double n) const {
    const auto index = static_cast<std::size_t>(std::lrint(n + most_));
    return coarse_[index / kFine] * fine_[index % kFine];
  }

 private:
  static constexpr std::size_t kFine = 64;
  std::size_t most_;
  std::vector<Complex> fine_;
  std::vector<Complex> coarse_;
};

}  // namespace

GridSteps::GridSteps(const LevyProcess& process, Direction direction, double tilt, bool is_backward,
                     std::function<Complex(Complex)> change)
    : damping(tilt),
      process_(process),
      direction_(direction),
      sense_(is_backward ? 1.0 : -1.0),
      change_(std::move(change)),
      base_(process.cumulant(direction, tilt).value + (change_ ? change_(tilt).real() : 0.0)) {}

double GridSteps::step(NestedGrids& grids, double dt, double shift, Panel& values) {
  const bool is_shifted = std::abs(shift) > kSameShift;
  grids.convolve(is_shifted ? shifted_multipliers(grids, dt, shift) : multipliers(grids, dt),
                 values);
  return dt * base_ + damping * shift;
}

const Panel& GridSteps::multipliers(const NestedGrids& grids, double dt) {
  const auto known = by_length_.lower_bound(dt * (1.0 - kSameTime));
  if (known != by_length_.end() && known->first <= dt * (1.0 + kSameTime)) return known->second;
  if (by_length_.size() > kMostCachedSteps) by_length_.clear();
  const std::size_t waves = grids.nodes() / 2;
  const std::size_t levels = grids.levels().size();
  for (std::size_t l = exponents_.size() / waves; l < levels; ++l) {
    const double density = sense_ / grids.levels()[l].spacing;
    for (std::size_t k = 0; k < waves; ++k) {
      const Complex z(damping, grids.frequency(k) * density);
      exponents_.push_back(process_.cumulant(direction_, z) - base_ + (change_ ? change_(z) : 0.0));
    }
  }
  Panel& result = by_length_[dt] = Panel(2 * levels, waves);
  for (std::size_t l = 0; l < levels; ++l) {
    for (std::size_t k = 0; k < waves; ++k) {
      const Complex exponent = dt * exponents_[l * waves + k];
      if (exponent.real() < kNegligibleWave) continue;
      const double size = grids.gain(l, k) * std::exp(exponent.real());
      if (std::abs(grids.frequency(k)) > kFineWave) roughness = std::max(roughness, size);
      result.row(2 * l)[k] = size * std::cos(exponent.imag());
      result.row(2 * l + 1)[k] = size * std::sin(exponent.imag());
    }
  }
  return result;
}

// A band that would leave its level is dropped: what it resolved now lies where no level is so
// fine.
const Panel& GridSteps::shifted_multipliers(const NestedGrids& grids, double dt, double shift) {
  if (dt == shifted_step_.first && std::abs(shift - shifted_step_.second) <= kSameShift)
    return shifted_;
  shifted_step_ = {dt, shift};
  shifted_ = multipliers(grids, dt);
  const std::size_t nodes = grids.nodes();
  for (std::size_t l = 0; l < grids.levels().size(); ++l) {
    const double nodes_moved = sense_ * shift / grids.levels()[l].spacing;
    const double kept = l == 0 || std::abs(nodes_moved) <= kMostBandDrift * nodes ? 1.0 : 0.0;
    // Frequencies are whole multiples of pi / nodes.
    const Phases phase(nodes_moved * kPi / nodes, nodes);
    double* real = shifted_.row(2 * l);
    double* imag = shifted_.row(2 * l + 1);
    for (std::size_t k = 0; k < nodes / 2; ++k) {
      if (real[k] == 0.0 && imag[k] == 0.0) continue;
      const Complex moved = Complex(real[k], imag[k]) * phase(grids.frequency(k) * (nodes / kPi));
      real[k] = kept * moved.real();
      imag[k] = kept * moved.imag();
    }
  }
  return shifted_;
}

}  // namespace fartail::detail
