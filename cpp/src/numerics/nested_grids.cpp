#include "numerics/nested_grids.hpp"

#include "numerics/log_space.hpp"
#include "numerics/spline_spreader.hpp"

namespace fartail::detail {
namespace {

// This share of the first level at each end fades to 0, so that the periodic extension is smooth.
constexpr std::size_t kTaperFraction = 16;
// The centre lies this share of the range inside it, which leaves room for the second level.
constexpr double kCentreMargin = 0.15;
// An inner level holds most of a function within this share of its length from the centre.
constexpr double kHeldShare = 0.25;
// A sharp kernel hardly smooths, so an exponential filter of order 12 keeps the ringing of a kink
// local (Ruijter, Versteegh and Oosterlee 2015). It takes the finest wave down to rounding.
constexpr double kFilterDepth = 36.0;

/// From 0 to 1 as x goes from 0 to 1, and smooth to all orders at both ends (Boyd 2002).
double smooth_rise(double x) {
  if (!(x > 0.0 && x < 1.0)) return x > 0.0 ? 1.0 : 0.0;
  return 0.5 * std::erfc(1.5 * (1.0 - 2.0 * x) / std::sqrt(x * (1.0 - x)));
}

double log_filter(double frequency) {
  const double fourth = square(square(frequency / kPi));
  return -kFilterDepth * fourth * fourth * fourth;
}

ComplexArrays<double> pair_of_rows(Panel& panel, std::size_t pair) {
  return {panel.row(2 * pair), panel.row(2 * pair + 1)};
}

}  // namespace

double NestedGrids::spacing_for(Interval range, std::size_t nodes) {
  return range.width / (nodes - 2.0 * nodes / kTaperFraction - 4.0);
}

NestedGrids::NestedGrids(Interval range, double centre, std::size_t nodes, std::size_t depth,
                         bool splines)
    : nodes_(nodes),
      convolution_(nodes),
      spectra_(2 * (depth + 1), nodes / 2),
      gains_(2, nodes / 2),
      taper_(nodes / kTaperFraction) {
  if (depth > 0) {
    const double margin = kCentreMargin * range.width;
    range = {std::min(range.low, centre - margin), std::max(range.high, centre + margin)};
  }
  double spacing = spacing_for(range, nodes);
  const auto node = static_cast<std::size_t>((centre - range.low) / spacing) + taper_.size() + 2;
  levels_.push_back({centre - spacing * node, spacing, node});
  while (levels_.size() <= depth) {
    spacing /= kRatio;
    levels_.push_back({centre - 0.5 * spacing * nodes, spacing, nodes / 2});
  }
  for (std::size_t i = 0; i < taper_.size(); ++i)
    taper_[i] = smooth_rise((i + 0.5) / taper_.size());
  double* gains = gains_.row(0);
  for (std::size_t k = 0; k < nodes / 2; ++k) gains[k] = log_filter(frequency(k));
  kernels().exp(nodes / 2, gains, 0.0, gains);
  for (std::size_t k = 0; k < nodes / 2 && splines; ++k) gains[k] /= spline_blur(frequency(k));
  if (depth == 0) return;

  const std::size_t patch_nodes = nodes / kRatio;
  patch_convolution_ = std::make_unique<const NegacyclicConvolution>(patch_nodes);
  const NegacyclicConvolution& patch = *patch_convolution_;
  patch_ = Buffer(patch_nodes);
  patch_spectrum_ = Panel(2, patch.size());
  std::copy_n(gains, nodes / 2, gains_.row(1));
  for (std::size_t k = 0; k < patch.size(); ++k) {
    const double outer = patch.frequency(k);
    const double filter = std::exp(log_filter(outer));
    same_wave_.push_back(convolution_.wave_at(outer / kRatio));
    // The outer level filters what it is passed a second time.
    gains_.row(1)[same_wave_.back()] *= 1.0 - square(filter);
    const double blur = splines ? spline_blur(outer) / spline_blur(outer / kRatio) : 1.0;
    upward_gains_.push_back(filter * blur / (kRatio * patch.size()));
  }
  window_.resize(nodes);  // 1 over the next level
  for (std::size_t i = 1; i <= nodes / 2; ++i)
    window_[i] = window_[nodes - i] = smooth_rise(2.0 * i / (nodes - patch_nodes));
  for (std::size_t i = 0; i < patch_nodes; ++i) patch_window_.push_back(window_[kRatio * i]);
}

const NestedGrids::Level& NestedGrids::finest_at(double y) const {
  std::size_t l = levels_.size() - 1;
  while (l > 0 && std::abs(levels_[l].position(y) - levels_[l].centre) > kHeldShare * nodes_) --l;
  return levels_[l];
}

void NestedGrids::share_out(Panel& values) const {
  for (std::size_t l = 1; l < levels_.size(); ++l) {
    double* outer = values.row(l - 1) + patch_start(l);
    for (std::size_t i = 0; i < patch_window_.size(); ++i)
      outer[i] *= 1.0 - square(patch_window_[i]);
    double* inner = values.row(l);
    for (std::size_t i = 0; i < nodes_; ++i) inner[i] *= square(window_[i]);
  }
}

// The low band of a level's spectrum goes to the level before it.
void NestedGrids::pass_up(std::size_t level, Panel& values) {
  for (const std::size_t part : {0, 1}) {
    const double* spectrum = spectra_.row(2 * level + part);
    double* low = patch_spectrum_.row(part);
    for (std::size_t k = 0; k < same_wave_.size(); ++k)
      low[k] = upward_gains_[k] * spectrum[same_wave_[k]];
  }
  patch_convolution_->inverse(pair_of_rows(patch_spectrum_, 0), patch_.data());
  kernels().add_scaled(patch_window_.size(), 1.0, patch_.data(),
                       values.row(level - 1) + patch_start(level));
}

// The middle of the level before it joins a level's spectrum. The window is applied once here and
// once on the level itself.
void NestedGrids::pass_down(std::size_t level, Panel& values) {
  double* outer = values.row(level - 1) + patch_start(level);
  double* patch = patch_.data();
  for (std::size_t i = 0; i < patch_window_.size(); ++i) {
    patch[i] = patch_window_[i] * outer[i];
    outer[i] -= patch_window_[i] * patch[i];
  }
  patch_convolution_->transform(patch, pair_of_rows(patch_spectrum_, 0));
  const double scale = 1.0 / same_wave_.size();
  for (const std::size_t part : {0, 1}) {
    double* spectrum = spectra_.row(2 * level + part);
    const double* low = patch_spectrum_.row(part);
    for (std::size_t k = 0; k < same_wave_.size(); ++k) spectrum[same_wave_[k]] += scale * low[k];
  }
}

void NestedGrids::convolve(const Panel& multipliers, Panel& values) {
  for (std::size_t l = levels_.size(); l-- > 1;) {
    convolution_.transform(values.row(l), pair_of_rows(spectra_, l));
    pass_up(l, values);
  }
  double* first = values.row(0);
  for (std::size_t i = 0; i < taper_.size(); ++i) {
    first[i] *= taper_[i];
    first[nodes_ - 1 - i] *= taper_[i];
  }
  convolution_.transform(first, pair_of_rows(spectra_, 0));
  const double scale = 1.0 / convolution_.size();
  for (std::size_t l = 0; l < levels_.size(); ++l) {
    kernels().multiply_complex(convolution_.size(),
                               {multipliers.row(2 * l), multipliers.row(2 * l + 1)}, scale, scale,
                               pair_of_rows(spectra_, l));
    if (l > 0) pass_down(l, values);
    double* row = values.row(l);
    convolution_.inverse(pair_of_rows(spectra_, l), row);
    for (std::size_t i = 0; i < nodes_ && l > 0; ++i) row[i] *= window_[i];
  }
}

}  // namespace fartail::detail
