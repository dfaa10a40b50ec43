// Given the rest, the value is an integral over Z up to a root, so it is smooth in the spots and
// the sigmas, and its derivatives have closed forms (Glasserman 2004, section 7.2.3).
#include "sums/conditional_value.hpp"

namespace fartail::detail {

void ConditionalValue::term_at_root(std::size_t term, double* out) const {
  const double* intercept = intercepts_.row(term);
  const double* slope = slopes_.row(term);
  for (std::size_t i = 0; i < kBatch; ++i) out[i] = intercept[i] + slope[i] * upper_root_[i];
  kernels().exp(kBatch, out, 0.0, out);
}

void ConditionalValue::examine_root() {
  double* density = at_root_.row(kDensity);
  double* rise = at_root_.row(kRise);
  double* bend = at_root_.row(kBend);
  std::fill_n(rise, kBatch, 0.0);
  std::fill_n(bend, kBatch, 0.0);
  for (std::size_t i = 0; i < kBatch; ++i)
    density[i] = log_weight_[i] - 0.5 * square(upper_root_[i]);
  kernels().exp(kBatch, density, -kLogRootTwoPi, density);
  double term[kBatch];
  for (std::size_t t = 0; t < log_shares_.size(); ++t) {
    term_at_root(t, term);
    const double* slope = slopes_.row(t);
    for (std::size_t i = 0; i < kBatch; ++i) {
      rise[i] += term[i] * slope[i];
      bend[i] += term[i] * square(slope[i]);
    }
  }
  for (std::size_t i = 0; i < kBatch; ++i) density[i] /= rise[i];
  knows_root_ = true;
}

void ConditionalValue::derivatives(std::size_t asset, double strike_share, Panel& out) {
  if (!knows_root_) examine_root();
  const LevyProcess& process = *sum_.law->given_clock();
  const Direction own = process.along_asset(asset);
  // sigma d/dsigma of the martingale drift.
  const double drift_change = -own.quadratic * process.clock->at(own.driver_tilt(1.0)).slope;
  const bool vanilla = sum_.shape == Shape::vanilla;
  const double sign = sign_of(conditioning_.kind);
  double* delta = out.row(0);
  double* gamma = out.row(1);
  double* vega = out.row(2);
  std::fill_n(delta, 3 * out.stride(), 0.0);
  // The asset's terms at the root: their sum, its slope in Z, and its change with sigma at Z = 0.
  double share[kBatch] = {};
  double rise[kBatch] = {};
  double change[kBatch] = {};
  double elapsed[kBatch] = {};
  for (std::size_t k = 0; k < conditioning_.steps(); ++k) {
    const std::size_t t = k * conditioning_.assets() + asset;
    const double time = sum_.law->grid.times[k];
    const double level = sum_.log_terms(k, asset) - sum_.log_strike + own.drift * time;
    double term[kBatch];
    double mean[kBatch] = {};
    term_at_root(t, term);
    if (vanilla) {
      kernels().add_partial_means(kBatch, rows(t, 1), low_.data(), high_.data(), log_weight_.data(),
                                  sign, mean);
    }
    const double* intercept = intercepts_.row(t);
    const double* slope = slopes_.row(t);
    const double* step = clock(k);
#pragma omp simd
    for (std::size_t i = 0; i < kBatch; ++i) {
      elapsed[i] += step[i];
      const double move = intercept[i] - level - own.linear * elapsed[i] + drift_change * time;
      share[i] += term[i];
      rise[i] += term[i] * slope[i];
      change[i] += term[i] * move;
      delta[i] += mean[i];
      vega[i] += mean[i] * (move + slope[i] * slope[i]);
    }
  }
  if (strike_share != 0.0) {
    kernels().add_partial_means(kBatch, {zeros_.data(), zeros_.data(), 0, 1}, low_.data(),
                                high_.data(), log_weight_.data(), sign * strike_share, delta);
  }
  for (std::size_t i = 0; i < kBatch; ++i) {
    const double density = at_root_.row(kDensity)[i];
    if (!(density > 0.0)) continue;  // the root is out of reach, and may be infinite
    const double total_rise = at_root_.row(kRise)[i];
    if (vanilla) {
      gamma[i] = density * square(share[i] + strike_share);
      vega[i] += density * total_rise * rise[i];
      continue;
    }
    const double root = upper_root_[i];
    const double speed = -share[i] / total_rise;
    delta[i] = sign * density * share[i];
    gamma[i] = sign * density * speed *
               (2.0 * rise[i] + speed * (at_root_.row(kBend)[i] + root * total_rise));
    vega[i] = sign * density * (change[i] + root * rise[i]);
  }
}

}  // namespace fartail::detail
