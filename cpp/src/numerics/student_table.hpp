// Student's tail and quantile for batches: some nanoseconds a value, where the continued fraction
// takes hundreds. A table fills as it is read, so it belongs to one thread.
#pragma once

#include <array>
#include <vector>

#include "numerics/student.hpp"

namespace fartail::detail {

/// A function on [1, inf), interpolated at the Chebyshev nodes of each eighth of an octave. That is
/// exact to rounding if its singularities have no positive real part.
class OctaveTable {
 public:
  /// `function` is always the same one, and is called for a piece that is not yet known.
  template <class Function>
  double at(double v, const Function& function);

 private:
  static constexpr std::size_t kNodes = 10;
  using Coefficients = std::array<double, kNodes>;

  template <class Function>
  void fit(std::size_t index, const Function& function);

  std::vector<Coefficients> pieces_;  // one that starts with nan is not yet known
};

class StudentTable {
 public:
  explicit StudentTable(double df);

  /// log P(T > |x|) at n points, none of them nan. `out` may be `x`.
  void log_tails(std::size_t n, const double* x, double* out);
  /// The x >= 0 with these logs of the tail, or nan from about exp(100) on. `out` is padded.
  void depths(std::size_t n, const double* log_tails, double* out);

 private:
  double df_;
  Student law_;
  OctaveTable tails_;
  OctaveTable depths_;
};

}  // namespace fartail::detail
