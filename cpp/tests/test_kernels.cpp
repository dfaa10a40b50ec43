// The deterministic kernels, against long double arithmetic.
#include <algorithm>
#include <random>

#include "check.hpp"
#include "numerics/convolution.hpp"
#include "numerics/log_space.hpp"
#include "simd/buffer.hpp"

using namespace fartail::detail;

namespace {

constexpr std::size_t kPoints = 100'003;

Buffer spread_over(double low, double high, std::size_t n = kPoints) {
  std::mt19937_64 generator(1);
  Buffer values(n);
  for (std::size_t i = 0; i < n; ++i) values[i] = low + (high - low) * generator() * 0x1p-64;
  return values;
}

template <class Reference>
double worst_ulps(const Buffer& x, const Buffer& result, Reference reference) {
  double worst = 0.0;
  for (std::size_t i = 0; i < kPoints; ++i) {
    const long double truth = reference(static_cast<long double>(x[i]));
    const long double ulp = std::ldexp(1.0L, std::ilogb(truth) - 52);
    const auto error = static_cast<double>(std::abs(result[i] - truth) / ulp);
    if (!(error <= worst)) worst = error;
  }
  return worst;
}

}  // namespace

TEST(exp_is_within_two_ulps) {
  for (const auto& [low, high] : {std::pair(-708.0, 709.78), {-1.0, 1.0}, {-1e-9, 1e-9}}) {
    const Buffer x = spread_over(low, high);
    Buffer result(kPoints);
    kernels().exp(kPoints, x.data(), 0.0, result.data());
    CHECK_NEAR(worst_ulps(x, result, [](long double t) { return std::exp(t); }), 0.0, 2.0);
  }
}

TEST(exp_saturates_at_both_ends) {
  const double cases[][2] = {{-kInfinity, 0},     {-1e300, 0},        {-708.1, 0},           {0, 1},
                             {709.79, kInfinity}, {1e300, kInfinity}, {kInfinity, kInfinity}};
  for (const auto& [x, expected] : cases) {
    Buffer values(1);
    values[0] = x;
    kernels().exp(1, values.data(), 0.0, values.data());
    CHECK_NEAR(values[0], expected, 0.0);
  }
}

TEST(log_is_within_two_ulps_subnormals_included) {
  for (const auto& [low, high] : {std::pair(-744.0, 709.7), {-1.0, 1.0}, {-1e-9, 1e-9}}) {
    Buffer x = spread_over(low, high);
    for (std::size_t i = 0; i < kPoints; ++i) x[i] = std::exp(x[i]);
    Buffer result(kPoints);
    kernels().log(kPoints, x.data(), result.data());
    CHECK_NEAR(worst_ulps(x, result, [](long double t) { return std::log(t); }), 0.0, 2.0);
  }
}

TEST(log_keeps_the_special_values) {
  Buffer x(5);
  const double special[] = {0.0, 1.0, kInfinity, -1.0, kNaN};
  std::copy_n(special, 5, x.data());
  kernels().log(5, x.data(), x.data());
  CHECK(x[0] == -kInfinity && x[1] == 0.0 && x[2] == kInfinity);
  CHECK(std::isnan(x[3]) && std::isnan(x[4]));
}

TEST(log_sum_exp_survives_huge_and_absent_terms) {
  Panel rows(3, 2);
  rows.row(0)[0] = 5000.0;
  rows.row(1)[0] = 5000.0;
  rows.row(2)[0] = 9000.0;
  for (std::size_t r = 0; r < 3; ++r) rows.row(r)[1] = -kInfinity;
  const double shifts[] = {0.0, std::log(3.0), -kInfinity};
  Buffer result(2);
  kernels().log_sum_exp(2, rows.row(0), rows.stride(), shifts, 3, result.data());
  CHECK_NEAR(result[0], 5000.0 + std::log(4.0), 2e-12);
  CHECK(result[1] == -kInfinity);
}

TEST(path_step_is_within_three_ulps) {
  const Buffer x = spread_over(0.0, 4.0);
  Buffer result(kPoints);
  kernels().step(kPoints, x.data(), x.data(), x.data(), 0.25, 0.3, 0.7, result.data());
  const auto reference = [](long double t) { return t + 0.25 + 0.3 * t + 0.7 * std::sqrt(t) * t; };
  CHECK_NEAR(worst_ulps(x, result, reference), 0.0, 3.0);
}

TEST(reductions_use_exactly_n_values) {
  for (const std::size_t n : {1, 7, 8, 9, 33, 100}) {
    Buffer x(n);
    std::fill_n(x.data(), n + kPadding, 1e9);
    for (std::size_t i = 0; i < n; ++i) x[i] = i + 1.0;
    const Summary summary = kernels().summarise(n, x.data());
    CHECK_NEAR(summary.mean, (n + 1.0) / 2, 1e-13);
    CHECK_NEAR(summary.squares, n * (n * n - 1.0) / 12, 1e-9);
    CHECK(summary.lowest == 1.0 && summary.highest == n);
    CHECK(kernels().largest(n, x.data()) == n);
    CHECK(kernels().dot(n, x.data(), x.data()) == n * (n + 1.0) * (2 * n + 1.0) / 6);
  }
}

TEST(matrix_product_matches_three_loops_at_ragged_sizes) {
  for (const std::size_t rows : {1, 6, 131}) {
    for (const std::size_t cols : {1, 13, 43}) {
      const std::size_t inner = 150;
      const std::size_t stride = cols + 2;
      const Buffer a = spread_over(-1.0, 1.0, rows * inner);
      const Buffer b = spread_over(-2.0, 1.0, inner * cols);
      Buffer c(rows * stride);
      kernels().add_product(rows, cols, inner, -2.0, {a.data(), 1, rows}, b.data(), cols, c.data(),
                            stride);
      for (std::size_t t = 0; t < rows * stride; ++t) {
        double sum = 0.0;
        for (std::size_t k = 0; k < inner && t % stride < cols; ++k) {
          sum += a[t / stride + k * rows] * b[k * cols + t % stride];
        }
        CHECK_NEAR(c[t], -2.0 * sum, 1e-12);
      }
    }
  }
}

TEST(convolution_shifts_a_sequence_and_flips_what_wraps_round) {
  for (const std::size_t length : {128, 2048}) {
    const NegacyclicConvolution convolution(length);
    Panel delay(2, convolution.size());
    for (std::size_t k = 0; k < convolution.size(); ++k) {
      delay.row(0)[k] = std::cos(5 * convolution.frequency(k));
      delay.row(1)[k] = -std::sin(5 * convolution.frequency(k));
    }
    const Buffer x = spread_over(-1.0, 1.0, length);
    Buffer y = x;
    Panel waves(2, convolution.size());
    const ComplexArrays<double> spectrum{waves.row(0), waves.row(1)};
    const double scale = 1.0 / convolution.size();
    convolution.transform(y.data(), spectrum);
    kernels().multiply_complex(convolution.size(), {delay.row(0), delay.row(1)}, scale, scale,
                               spectrum);
    convolution.inverse(spectrum, y.data());
    for (std::size_t i = 0; i < length; ++i)
      CHECK_NEAR(y[i], i < 5 ? -x[i + length - 5] : x[i - 5], 1e-14);
  }
}

TEST(cubic_interpolation_is_exact_on_a_cubic_up_to_both_ends) {
  const auto cubic = [](double x) { return ((0.01 * x - 0.3) * x + 2.0) * x - 1.0; };
  Buffer table(20);
  for (std::size_t i = 0; i < 20; ++i) table[i] = cubic(i);
  const Buffer positions = spread_over(0.0, 19.0, 99);
  Buffer values(99);
  kernels().interpolate_cubic(99, positions.data(), table.data(), 20, values.data());
  for (std::size_t i = 0; i < 99; ++i) CHECK_NEAR(values[i], cubic(positions[i]), 1e-12);
}
