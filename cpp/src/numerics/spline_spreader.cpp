#include "numerics/spline_spreader.hpp"

#include <algorithm>
#include <cmath>

namespace fartail::detail {
namespace {

constexpr std::size_t kSplineNodes = 6;
constexpr std::size_t kNodesBefore = 2;  // the left end of a mass's cell
// For each of those nodes, 120 times its share as a polynomial in the mass's place in the cell.
constexpr double kSplinePieces[kSplineNodes * kSplineNodes] = {1,  -5,  10,  -10, 5,   -1,   //
                                                               26, -50, 20,  20,  -20, 5,    //
                                                               66, 0,   -60, 0,   30,  -10,  //
                                                               26, 50,  20,  -20, -20, 10,   //
                                                               1,  5,   10,  10,  5,   -5,   //
                                                               0,  0,   0,   0,   0,   1};

}  // namespace

double spline_blur(double frequency) {
  const double cosine = std::cos(frequency);
  return (16.0 + cosine * (13.0 + cosine)) / 30.0;
}

SplineSpreader::SplineSpreader(std::size_t nodes)
    : nodes_(nodes), moments_(kSplineNodes, nodes), shares_(kSplineNodes, nodes) {}

void SplineSpreader::spread(std::size_t n, const double* positions, const double* masses,
                            double* out) {
  std::fill_n(out, nodes_, 0.0);
  const auto lowest = static_cast<double>(kNodesBefore);
  const auto beyond = static_cast<double>(nodes_ + kNodesBefore + 1 - kSplineNodes);
  const std::size_t stride = moments_.stride();
  double* moments = moments_.row(0);
  std::fill_n(moments, kSplineNodes * stride, 0.0);
  for (std::size_t i = 0; i < n; ++i) {
    if (!(positions[i] >= lowest && positions[i] < beyond)) continue;
    const auto cell = static_cast<int>(positions[i]);
    const double t = positions[i] - cell;
    double moment = masses[i];
    for (std::size_t p = 0; p < kSplineNodes; ++p, moment *= t)
      moments[p * stride + cell] += moment;
  }
  std::fill_n(shares_.row(0), kSplineNodes * stride, 0.0);
  kernels().add_product(kSplineNodes, nodes_, kSplineNodes, 1.0, {kSplinePieces, kSplineNodes, 1},
                        moments, stride, shares_.row(0), stride);
  for (std::size_t k = 0; k < kSplineNodes; ++k) {
    kernels().add_scaled(nodes_ + 1 - kSplineNodes, 1.0 / 120, shares_.row(k) + kNodesBefore,
                         out + k);
  }
}

}  // namespace fartail::detail
