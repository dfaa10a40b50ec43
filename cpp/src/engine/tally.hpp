#pragma once

#include "numerics/log_space.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

/// All that is kept of a set of samples. It holds doubles only, so it travels as a row of numbers.
struct Tally {
  double count = 0.0;
  /// The next four fields describe the samples divided by exp(log_scale).
  double log_scale = -kInfinity;
  double mean = 0.0;
  double squares = 0.0;  // sum of squared deviations from the mean
  double lowest = kInfinity;
  double highest = -kInfinity;
  /// The log of the sum of payoff^2 likelihood, from which crude Monte Carlo's variance follows.
  double log_plain_squares = -kInfinity;

  void merge(const Tally& other);
};

/// The n samples x exp(log_unit).
Tally tally_in_unit(std::size_t n, const double* x, double log_unit);

/// Tallies the samples of a block without ever leaving the range of a double.
class Tallier {
 public:
  explicit Tallier(std::size_t capacity) : exponents_(capacity), scaled_(capacity) {}

  /// The samples amount[i] exp(log_factor[i]). A null `amount` stands for ones.
  Tally tally(std::size_t n, const double* amount, const double* log_factor);

  /// The payoffs amount[i] exp(log_size[i]), weighted by exp(log_likelihood[i]).
  Tally tally_weighted(std::size_t n, const double* amount, const double* log_size,
                       const double* log_likelihood);

 private:
  /// Leaves the samples over exp(scale) in scaled_, and returns that scale.
  double rescale(std::size_t n, const double* amount, const double* log_factor);

  Buffer exponents_;
  Buffer scaled_;
};

}  // namespace fartail::detail
