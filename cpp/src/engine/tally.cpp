#include "engine/tally.hpp"

namespace fartail::detail {
namespace {

void move_to_scale(Tally& tally, double log_scale) {
  if (tally.log_scale == log_scale) return;
  const double factor = std::exp(tally.log_scale - log_scale);
  tally.log_scale = log_scale;
  tally.mean *= factor;
  tally.squares *= factor * factor;
  tally.lowest *= factor;
  tally.highest *= factor;
}

}  // namespace

// Chan, Golub and LeVeque's (1979) update, on the larger of the two scales.
void Tally::merge(const Tally& other) {
  if (other.count == 0.0) return;
  if (count == 0.0) {
    *this = other;
    return;
  }
  Tally added = other;
  const double common = std::max(log_scale, other.log_scale);
  move_to_scale(*this, common);
  move_to_scale(added, common);
  const double gap = added.mean - mean;
  const double share = added.count / (count + added.count);
  mean += gap * share;
  squares += added.squares + gap * gap * count * share;
  count += added.count;
  lowest = std::min(lowest, added.lowest);
  highest = std::max(highest, added.highest);
  log_plain_squares = log_add(log_plain_squares, added.log_plain_squares);
}

Tally tally_in_unit(std::size_t n, const double* x, double log_unit) {
  const Summary summary = kernels().summarise(n, x);
  const auto count = static_cast<double>(n);
  return {count, log_unit, summary.mean, summary.squares, summary.lowest, summary.highest};
}

double Tallier::rescale(std::size_t n, const double* amount, const double* log_factor) {
  const Kernels& kernel = kernels();
  double* scaled = scaled_.data();
  if (amount != nullptr) {
    // A miss must not set the scale, however large its factor.
    for (std::size_t i = 0; i < n; ++i) {
      const double exponent = log_factor[i];
      scaled[i] = amount[i] == 0.0 ? -kInfinity : exponent;
    }
    log_factor = scaled;
  }
  const double log_scale = kernel.largest(n, log_factor);
  if (log_scale == -kInfinity) {
    std::fill_n(scaled, n, 0.0);
    return log_scale;
  }
  kernel.exp(n, log_factor, -log_scale, scaled);
  if (amount != nullptr) {
    for (std::size_t i = 0; i < n; ++i) scaled[i] *= amount[i];
  }
  return log_scale;
}

Tally Tallier::tally(std::size_t n, const double* amount, const double* log_factor) {
  return tally_in_unit(n, scaled_.data(), rescale(n, amount, log_factor));
}

Tally Tallier::tally_weighted(std::size_t n, const double* amount, const double* log_size,
                              const double* log_likelihood) {
  double* exponents = exponents_.data();
  for (std::size_t i = 0; i < n; ++i) exponents[i] = log_size[i] + log_likelihood[i];
  Tally result = tally(n, amount, exponents);
  for (std::size_t i = 0; i < n; ++i) exponents[i] = log_size[i] + 0.5 * log_likelihood[i];
  const double log_scale = rescale(n, amount, exponents);
  result.log_plain_squares =
      2.0 * log_scale + std::log(kernels().dot(n, scaled_.data(), scaled_.data()));
  return result;
}

}  // namespace fartail::detail
