// Each sampler against its distribution function, from the centre out to 1e-6 in both tails.
#include <algorithm>
#include <array>
#include <functional>
#include <vector>

#include "check.hpp"
#include "numerics/log_space.hpp"
#include "random/stream.hpp"
#include "simd/buffer.hpp"

using namespace fartail::detail;

namespace {

using Draw = std::function<void(RandomState&, std::size_t, double*)>;
using Cdf = std::function<long double(long double)>;

long double normal_cdf(long double x) { return std::erfc(-x / std::sqrt(2.0L)) / 2; }

long double gamma_cdf(long double shape, long double x) {
  if (x <= 0) return 0;
  if (x > shape + 60 + 12 * std::sqrt(shape)) return 1;
  long double sum = 0;
  long double term = 1;
  for (int k = 1; term > 1e-20L * sum; ++k) {
    sum += term;
    term *= x / (shape + k);
  }
  return sum * std::exp(shape * std::log(x) - x - std::lgamma(shape + 1));
}

/// Counts the draws below fixed quantiles, found by bisection on a scale that reaches 1e-300.
void check_law(const Draw& draw, const Cdf& cdf) {
  constexpr std::size_t kBatch = 4001;
  constexpr std::size_t kBatches = 1000;
  std::vector<double> edges;
  for (const double p : {1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999,
                         0.99999, 0.999999}) {
    long double low = -720;
    long double high = 720;
    for (int i = 0; i < 64; ++i) {
      const long double middle = (low + high) / 2;
      (cdf(1e-290L * std::sinh(middle * 1.01L)) < p ? low : high) = middle;
    }
    edges.push_back(static_cast<double>(1e-290L * std::sinh(high * 1.01L)));
    if (std::abs(edges.back()) < 1e-300) edges.back() = 1e-300;
  }
  std::vector<double> below(edges.size());
  RandomState state = random_stream(7, 0);
  Buffer values(kBatch);
  for (std::size_t batch = 0; batch < kBatches; ++batch) {
    draw(state, kBatch, values.data());
    for (std::size_t e = 0; e < edges.size(); ++e) {
      below[e] += std::count_if(values.data(), values.data() + kBatch,
                                [edge = edges[e]](double x) { return x <= edge; });
    }
  }
  const double n = kBatch * kBatches;
  for (std::size_t e = 0; e < edges.size(); ++e) {
    const auto p = static_cast<double>(cdf(edges[e]));
    CHECK_NEAR(below[e], n * p, 4.5 * std::sqrt(n * p * (1 - p)) + 1.0);
  }
}

}  // namespace

TEST(uniforms_follow_xoshiro256_plus_plus_in_every_lane) {
  RandomState state = random_stream(3, 5);
  const RandomState start = state;
  Buffer values(80);
  kernels().uniforms(state, 80, values.data());
  const auto rotate = [](std::uint64_t x, unsigned k) { return x << k | x >> (64 - k); };
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    std::array<std::uint64_t, 4> s{};
    for (std::size_t k = 0; k < 4; ++k) s[k] = start.words[k][lane];
    for (std::size_t i = lane; i < 80; i += kLanes) {
      CHECK(values[i] == (((rotate(s[0] + s[3], 23) + s[0]) >> 12) + 0.5) * 0x1p-52);
      s = {s[0] ^ s[1] ^ s[3], s[0] ^ s[1] ^ s[2], s[0] ^ s[2] ^ s[1] << 17,
           rotate(s[1] ^ s[3], 45)};
    }
  }
}

TEST(uniforms_are_uniform) {
  check_law(kernels().uniforms, [](long double x) { return std::clamp(x, 0.0L, 1.0L); });
}

TEST(neighbouring_seeds_and_blocks_give_unrelated_streams) {
  constexpr std::size_t kStreams = 20'000;
  const auto first_uniform = [](std::uint64_t seed, std::uint64_t block) {
    RandomState state = random_stream(seed, block);
    Buffer values(1);
    kernels().uniforms(state, 1, values.data());
    return values[0] - 0.5;
  };
  double across_blocks = 0.0;
  double across_seeds = 0.0;
  double swapped = 0.0;
  for (std::uint64_t i = 1; i <= kStreams; ++i) {
    across_blocks += first_uniform(0, i) * first_uniform(0, i + 1);
    across_seeds += first_uniform(i, 0) * first_uniform(i + 1, 0);
    swapped += first_uniform(i, 0) * first_uniform(0, i);
  }
  for (const double sum : {across_blocks, across_seeds, swapped}) {
    CHECK_NEAR(sum, 0.0, 4.5 * std::sqrt(kStreams) / 12);
  }
}

TEST(normals_are_normal) { check_law(kernels().normals, normal_cdf); }

TEST(normals_are_within_four_ulps_of_their_radius) {
  constexpr std::size_t kCount = 160'000;
  RandomState state = random_stream(1, 1);
  RandomState twin = state;
  Buffer uniform(kCount);
  Buffer normal(kCount);
  kernels().uniforms(state, kCount, uniform.data());
  kernels().normals(twin, kCount, normal.data());
  for (std::size_t i = 0; i < kCount; ++i) {
    if (i % (2 * kLanes) >= kLanes) continue;
    const long double radius = std::sqrt(-2 * std::log(static_cast<long double>(uniform[i])));
    const long double angle = 2 * std::acos(-1.0L) * uniform[i + kLanes];
    CHECK_NEAR(normal[i], radius * std::cos(angle), 4 * kEpsilon * radius);
    CHECK_NEAR(normal[i + kLanes], -radius * std::sin(angle), 4 * kEpsilon * radius);
  }
}

TEST(the_smallest_uniform_gives_the_farthest_normal) {
  RandomState zeros{};
  Buffer values(16);
  kernels().normals(zeros, 16, values.data());
  CHECK_NEAR(values[0], std::sqrt(106 * std::log(2.0)), 1e-14);
}

TEST(gammas_follow_their_law_at_every_shape) {
  for (const double shape : {1e-5, 0.01, 0.1, 0.11, 0.7, 1.0, 2.5, 300.0, 2e5}) {
    check_law(
        [&](RandomState& s, std::size_t n, double* x) { kernels().gammas(s, shape, 3, n, x); },
        [&](long double x) { return gamma_cdf(shape, x / 3); });
  }
}

TEST(gammas_of_huge_shape_are_normal) {
  check_law(
      [](RandomState& s, std::size_t n, double* x) { kernels().gammas(s, 1e18, 1e-18, n, x); },
      [](long double x) { return normal_cdf((x - 1) * 1e9); });
}

TEST(inverse_gaussians_follow_their_law_up_to_an_infinite_mean) {
  for (const auto& parameters : {std::pair(1.0, 1.0), {1e4, 1e-8}, {0.5, 400.0}, {0.0, 2.0}}) {
    const double inverse_mean = parameters.first;
    const double shape = parameters.second;
    check_law(
        [&](RandomState& s, std::size_t n, double* x) {
          kernels().inverse_gaussians(s, inverse_mean, std::sqrt(shape), n, x);
        },
        [&](long double x) -> long double {
          if (x <= 0) return 0;
          const long double root = std::sqrt(shape / x);
          return normal_cdf(root * (x * inverse_mean - 1)) +
                 std::exp(2.0L * shape * inverse_mean) * normal_cdf(-root * (x * inverse_mean + 1));
        });
  }
}
