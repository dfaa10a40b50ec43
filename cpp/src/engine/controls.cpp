#include "engine/controls.hpp"

#include "numerics/log_space.hpp"
#include "simd/kernels.hpp"

namespace fartail::detail {

std::array<double, 2> control_multiples(std::size_t n, double* values,
                                        const std::array<double*, 2>& controls,
                                        const std::array<Interval, 2>& ranges) {
  // This share of the squares silences a control that varies by rounding only.
  constexpr double kRidge = 1e-14;
  const auto product = [n](const double* a, const double* b) { return kernels().dot(n, a, b); };
  const auto [first, second] = controls;
  const double ridge = kRidge * (product(first, first) + product(values, values));
  for (double* series : {values, first, second}) {
    const double mean = kernels().summarise(n, series).mean;
    for (std::size_t i = 0; i < n; ++i) series[i] -= mean;
  }
  const double a = product(first, first) + ridge;
  const double b = product(first, second);
  const double c = product(second, second) + ridge;
  const double determinant = a * c - b * b;
  if (!(determinant > 0.0 && determinant < kInfinity))
    return {ranges[0].nearest_to(1.0), ranges[1].nearest_to(0.0)};
  const double multiple = ranges[0].nearest_to(
      (c * product(first, values) - b * product(second, values)) / determinant);
  return {multiple, ranges[1].nearest_to((product(second, values) - b * multiple) / c)};
}

}  // namespace fartail::detail
