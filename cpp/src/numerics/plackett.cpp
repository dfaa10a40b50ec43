#include "numerics/plackett.hpp"

#include "numerics/quadrature.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

void plackett_cdf(double rho, std::optional<double> df, std::size_t n, const double* a,
                  const double* b, const double* start, double* out) {
  constexpr double kTolerance = 2e-10;   // on the coarser rule; the finer does far better
  constexpr double kRounding = 1e-14;    // of the integrand, whose exponent is in the tens
  constexpr double kUnderflow = 1e-290;  // below this, its smaller values are flushed to 0
  // The correlation is side cos(angle). Student's law needs more nodes, crowded towards its start.
  const std::size_t fine = df ? 36 : 18;
  const std::size_t size = fine + (df ? 28 : 12);
  const double side = df ? std::copysign(1.0, rho) : 1.0;
  const double range = df ? std::acos(std::abs(rho)) : -std::asin(rho);
  Matrix factors(size, 2);  // of the two squares in the quadratic form
  Matrix weights(2, size);  // of each rule
  for (std::size_t i = 0; i < size; ++i) {
    const auto [node, weight] =
        i < fine ? legendre_node(i, fine) : legendre_node(i - fine, size - fine);
    const double t = 0.5 * (1.0 + node);
    const double angle = df ? range * t * t * t : 0.5 * kPi + range * t;
    weights(i < fine ? 0 : 1, i) = -side * range / (4.0 * kPi) * weight * (df ? 3.0 * t * t : 1.0);
    factors(i, 0) = 0.25 / df.value_or(-2.0) / square(std::sin(0.5 * angle));
    factors(i, 1) = 0.25 / df.value_or(-2.0) / square(std::cos(0.5 * angle));
  }
  const Kernels& kernel = kernels();
  Buffer buffer(size * kBatch);
  double* values = buffer.data();
  for (std::size_t first = 0; first < n; first += kBatch) {
    const std::size_t count = std::min(kBatch, n - first);
    double squares[2 * kBatch] = {};
    double changes[2 * kBatch] = {};
    for (std::size_t j = 0; j < count; ++j) {
      squares[j] = square(a[first + j] - side * b[first + j]);
      squares[kBatch + j] = square(a[first + j] + side * b[first + j]);
    }
    std::fill_n(values, size * kBatch, 0.0);
    kernel.add_product(size, kBatch, 2, 1.0, {factors.data(), 2, 1}, squares, kBatch, values,
                       kBatch);
    if (df) {
      kernel.elementary(Elementary::log1p, size * kBatch, values, values);
      for (std::size_t i = 0; i < size * kBatch; ++i) values[i] *= -0.5 * *df;
    }
    kernel.exp(size * kBatch, values, 0.0, values);
    kernel.add_product(2, kBatch, size, 1.0, {weights.data(), size, 1}, values, kBatch, changes,
                       kBatch);
    for (std::size_t j = 0; j < count; ++j) {
      const double found = start[first + j] + changes[j];
      const double gap = std::abs(changes[j] - changes[kBatch + j]);
      const bool holds = gap + kRounding * std::abs(changes[j]) + kUnderflow < kTolerance * found;
      out[first + j] = holds ? found : kNaN;
    }
  }
}

}  // namespace fartail::detail
