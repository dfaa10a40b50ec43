#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

namespace fartail::detail {

/// A polynomial on [-1, 1], through its values at the Chebyshev-Lobatto nodes (Trefethen 2013).
class Chebyshev {
 public:
  static constexpr std::size_t kNodes = 17;
  using Samples = std::array<double, kNodes>;

  /// In increasing order, from -1 to 1.
  static const Samples& nodes();

  Chebyshev() = default;
  explicit Chebyshev(const Samples& values);

  double operator()(double t) const { return at_once<1>({*this}, t)[0]; }

  /// Clenshaw's (1955) recurrence is a chain of dependent steps, so several run nearly as fast as
  /// one.
  template <std::size_t Count>
  static std::array<double, Count> at_once(const std::array<Chebyshev, Count>& polynomials,
                                           double t) {
    std::array<double, Count> next{};
    std::array<double, Count> after{};
    for (std::size_t k = kNodes; k-- > 0;) {
      for (std::size_t p = 0; p < Count; ++p) {
        const double current =
            (k > 0 ? 2.0 * t : t) * next[p] + (polynomials[p].coefficients_[k] - after[p]);
        after[p] = next[p];
        next[p] = current;
      }
    }
    return next;
  }

  /// The size of the last two coefficients, which measures the error of the interpolation.
  double roughness() const;

  /// The derivative at t = side, which is 1 or -1.
  double end_slope(double side) const;

  /// The integral from -1 to each node.
  Samples running_integral() const;

  /// The t at which an increasing polynomial takes a value between those at its ends.
  double solve(double value, double start) const;

 private:
  Samples coefficients_{};
};

/// The piece between increasing `edges` that holds a value, or the nearest one.
inline std::size_t piece_at(const std::vector<double>& edges, double value) {
  return std::upper_bound(edges.begin() + 1, edges.end() - 1, value) - edges.begin() - 1;
}

/// A rising function as one polynomial between each two edges. Past its ends it goes on straight.
class ChebyshevPieces {
 public:
  ChebyshevPieces(std::vector<double> edges, const std::vector<Chebyshev::Samples>& samples);

  double value(double x) const;
  double inverse(double y) const;

 private:
  double half_width(std::size_t piece) const { return 0.5 * (edges_[piece + 1] - edges_[piece]); }

  std::vector<double> edges_;
  std::vector<Chebyshev> pieces_;
  std::vector<double> heights_;  // at the edges, with any dip from noise levelled
  std::array<double, 2> slopes_;
};

}  // namespace fartail::detail
