// Given the rest, the value is an integral over Z between roots, so it is smooth in the spots and
// the sigmas, and its derivatives have closed forms (Glasserman 2004, section 7.2).
#include "sums/conditional_value.hpp"

namespace fartail::detail {
namespace {

/// A term's exponent at Z = 0 is its level, theta T and a Brownian part. This gives sigma d/dsigma
/// of that, for one step after another.
class SigmaMoves {
 public:
  SigmaMoves(const SignedSum& sum, std::size_t asset)
      : sum_(sum), asset_(asset), own_(sum.law->given_clock()->along_asset(asset)) {
    const Clock& clock = *sum.law->given_clock()->clock;
    drift_change_ = -own_.quadratic * clock.at(own_.driver_tilt(1.0)).slope;
  }

  const double* next(std::size_t step, const double* increment, const double* intercept) {
    const double level = sum_.log_terms(step, asset_) - sum_.log_strike +
                         (own_.drift - drift_change_) * sum_.law->grid.times[step];
    for (std::size_t i = 0; i < kBatch; ++i) {
      elapsed_[i] += increment[i];
      moves_[i] = intercept[i] - level - own_.linear * elapsed_[i];
    }
    return moves_;
  }

 private:
  const SignedSum& sum_;
  std::size_t asset_;
  Direction own_;
  double drift_change_;  // of the martingale drift
  double elapsed_[kBatch] = {};
  double moves_[kBatch] = {};
};

}  // namespace

void ConditionalValue::term_at_root(std::size_t term, std::size_t which, double* out) const {
  const double* intercept = intercepts_.row(term);
  const double* slope = slopes_.row(term);
  const double* z = root(which).data();
  for (std::size_t i = 0; i < kBatch; ++i) out[i] = intercept[i] + slope[i] * z[i];
  kernels().exp(kBatch, out, 0.0, out);
}

void ConditionalValue::examine_root(std::size_t which) {
  double* density = at_roots_[which].row(kDensity);
  double* rise = at_roots_[which].row(kRise);
  double* bend = at_roots_[which].row(kBend);
  std::fill_n(rise, kBatch, 0.0);
  std::fill_n(bend, kBatch, 0.0);
  for (std::size_t i = 0; i < kBatch; ++i)
    density[i] = log_weight_[i] - 0.5 * square(root(which)[i]);
  kernels().exp(kBatch, density, -kLogRootTwoPi, density);
  double term[kBatch];
  for (std::size_t t = 0; t < log_shares_.size(); ++t) {
    term_at_root(t, which, term);
    const double* slope = slopes_.row(t);
    for (std::size_t i = 0; i < kBatch; ++i) {
      rise[i] += term[i] * slope[i];
      bend[i] += term[i] * square(slope[i]);
    }
  }
  for (std::size_t i = 0; i < kBatch; ++i) density[i] /= std::abs(rise[i]);
}

void ConditionalValue::add_derivatives_at_root(std::size_t asset, double strike_share,
                                               std::size_t which, Panel& out) {
  // The asset's terms there: their sum, its slope in Z, and its change with sigma at Z = 0.
  double share[kBatch] = {};
  double rise[kBatch] = {};
  double change[kBatch] = {};
  SigmaMoves moves(sum_, asset);
  for (std::size_t k = 0; k < conditioning_.steps(); ++k) {
    const std::size_t t = k * conditioning_.assets() + asset;
    double term[kBatch];
    term_at_root(t, which, term);
    const double* move = moves.next(k, clock(k), intercepts_.row(t));
    const double* slope = slopes_.row(t);
    for (std::size_t i = 0; i < kBatch; ++i) {
      share[i] += term[i];
      rise[i] += term[i] * slope[i];
      change[i] += term[i] * move[i];
    }
  }
  const Panel& at_root = at_roots_[which];
  for (std::size_t i = 0; i < kBatch; ++i) {
    const double density = at_root.row(kDensity)[i];
    if (!(density > 0.0)) continue;  // the root is out of reach, and may be infinite
    const double total_rise = at_root.row(kRise)[i];
    if (sum_.shape == Shape::vanilla) {
      out.row(1)[i] += density * square(share[i] + strike_share);
      out.row(2)[i] += density * total_rise * rise[i];
      continue;
    }
    const double z = root(which)[i];
    const double speed = -share[i] / total_rise;
    const double signed_density = sign_of(conditioning_.kind) * density;
    out.row(0)[i] += signed_density * share[i];
    out.row(1)[i] +=
        signed_density * speed * (2.0 * rise[i] + speed * (at_root.row(kBend)[i] + z * total_rise));
    out.row(2)[i] += signed_density * (change[i] + z * rise[i]);
  }
}

void ConditionalValue::derivatives(std::size_t asset, double strike_share, Panel& out) {
  std::fill_n(out.row(0), 3 * out.stride(), 0.0);
  for (std::size_t which = 0; which < (conditioning_.has_mixed_signs ? 2 : 1); ++which) {
    if (!knows_roots_) examine_root(which);
    add_derivatives_at_root(asset, strike_share, which, out);
  }
  knows_roots_ = true;
  if (sum_.shape == Shape::indicator) return;
  const double sign = sign_of(conditioning_.kind);
  if (strike_share != 0.0)
    add_in_the_money({zeros_.data(), zeros_.data(), 0, 1}, sign * strike_share, out.row(0));
  SigmaMoves moves(sum_, asset);
  for (std::size_t k = 0; k < conditioning_.steps(); ++k) {
    const std::size_t t = k * conditioning_.assets() + asset;
    double mean[kBatch] = {};
    add_in_the_money(rows(t, 1), sign, mean);
    const double* move = moves.next(k, clock(k), intercepts_.row(t));
    const double* slope = slopes_.row(t);
    for (std::size_t i = 0; i < kBatch; ++i) {
      out.row(0)[i] += mean[i];
      out.row(2)[i] += mean[i] * (move[i] + square(slope[i]));
    }
  }
}

}  // namespace fartail::detail
