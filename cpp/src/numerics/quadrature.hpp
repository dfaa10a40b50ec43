// Integrals of positive functions, in logs, by adaptive subdivision (Piessens and others
// 1983).
#pragma once

#include <functional>

#include "fartail/arrays.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {

/// Beyond a fall of this much in its log, an integrand is lost in rounding.
constexpr double kNegligibleFall = 38.0;

struct LogIntegral {
  double log_value;
  /// A bound on the relative error.
  double rel_error;
};

/// A value whose only error is the rounding of its log and of a few steps before.
inline LogIntegral rounded(double log_value) {
  return {log_value, log_value == -kInfinity ? 0.0 : 8.0 * kEpsilon * (16.0 + std::abs(log_value))};
}

/// Writes the log of a function at n <= kMostNodes points. Both arrays are padded for kernels.
using LogIntegrand = std::function<void(std::size_t n, const double* x, double* out)>;
constexpr std::size_t kMostNodes = 40;

/// Node i of the Gauss-Legendre rule of `count` points on (-1, 1), and its weight.
std::pair<double, double> legendre_node(std::size_t i, std::size_t count);

/// The integral between increasing `edges`. The error bound is the gap between Gauss-Legendre rules
/// of 24 and 16 points; a piece is halved while its own is near `tolerance` or above.
LogIntegral log_integral(const LogIntegrand& function, const std::vector<double>& edges,
                         double tolerance);

/// The log of integrand number rows[i] at each x(i, j). Where it is nan or inf it counts as 0.
using BatchIntegrand = std::function<Matrix(const std::vector<std::size_t>& rows, const Matrix& x)>;

/// Many integrals at once, for an integrand that is costly to call and may jump. Row i of `edges`
/// is the range of integrand i, and each run of `parts` rows adds up to one integral. Returns their
/// logs, and the largest relative error of any that missed the tolerance.
std::pair<std::vector<double>, double> log_integrals(const BatchIntegrand& function,
                                                     const Matrix& edges, std::size_t parts,
                                                     double tolerance);

/// Where to look for the mass of a function that has one peak, near 0.
struct Peak {
  /// The range of integration. It is finite and contains 0.
  double low;
  double high;
  /// The peak is no narrower than this.
  double finest;
  /// Beyond this distance from the peak, the function may change on the scale of that distance.
  double coarse = kInfinity;
  /// Points where it is not smooth.
  std::vector<double> kinks = {};
};

/// The integral of a function with one peak. Probes at geometric distances find the peak and where
/// the function has become negligible, so that no rule steps over the mass.
LogIntegral log_integral_of_peak(const LogIntegrand& function, const Peak& peak, double tolerance);

/// A function's largest value on [low, high]: the best point of `grid` is refined until the
/// function falls by less than about 2 at its neighbours.
struct Maximum {
  double place;
  double height;
  /// Every point tried, in increasing order, with the value there.
  std::vector<std::pair<double, double>> probes;
};
Maximum find_maximum(const std::function<double(double)>& function, double low, double high,
                     const std::vector<double>& grid);

/// The integral over [low, high] of a function, given by its log, that has no narrow peak away from
/// the points of `grid` other than its highest.
LogIntegral log_integral_on_grid(const std::function<double(double)>& function, double low,
                                 double high, const std::vector<double>& grid, double tolerance);

}  // namespace fartail::detail
