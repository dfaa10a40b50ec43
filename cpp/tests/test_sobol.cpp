#include <set>
#include <utility>

#include "check.hpp"
#include "numerics/log_space.hpp"
#include "random/sobol.hpp"
#include "simd/buffer.hpp"

using namespace fartail::detail;

namespace {

Buffer coordinate(std::uint64_t scrambling, std::size_t dimension, std::size_t n) {
  Buffer values(n);
  for (std::size_t first = 0; first < n; first += 64) {
    SobolPoints(1, scrambling, first, 64).coordinate(dimension, values.data() + first);
  }
  return values;
}

}  // namespace

// From scipy.stats.qmc.Sobol(1111, scramble=False) after fast_forward(0xaaaaa), times 2^20. That
// number's Gray code has twenty ones, so the point is the sum of twenty direction numbers.
TEST(an_unscrambled_sobol_point_is_that_of_scipy) {
  std::vector<double> point;
  double checksum = 0.0;
  while (const SobolDirections* directions = sobol_directions(point.size())) {
    std::uint32_t digits = 0;
    for (unsigned k = 0; k < 20; ++k) digits ^= (*directions)[k];
    point.push_back(0.0);
    for (unsigned k = 0; k < 20; ++k) point.back() = 2 * point.back() + (digits >> k & 1U);
    checksum += point.size() * point.back();
  }
  CHECK(point.size() == 1111 && checksum == 327565816116.0);
  CHECK(point.at(1) == 65553 && point.at(2) == 324859 && point.at(1110) == 913415);
}

TEST(early_pairs_of_sobol_coordinates_fill_their_quadrants_evenly) {
  for (std::size_t i = 0; i < 50; ++i) {
    const Buffer x = coordinate(0, i, 1024);
    for (std::size_t j = 0; j < i; ++j) {
      const Buffer y = coordinate(0, j, 1024);
      int count = 0;
      for (std::size_t k = 0; k < 1024; ++k) count += x[k] < 0.5 && y[k] < 0.5 ? 1 : 0;
      CHECK(count == 256);
    }
  }
}

TEST(every_sobol_coordinate_has_one_point_in_each_stratum) {
  for (const std::size_t dimension : {0, 1, 2, 17, 100, 101, 1110}) {
    const Buffer x = coordinate(3, dimension, 4096);
    std::set<int> strata;
    for (std::size_t i = 0; i < 4096; ++i) strata.insert(static_cast<int>(x[i] * 4096));
    CHECK(strata.size() == 4096 && *strata.begin() == 0 && *strata.rbegin() == 4095);
  }
}

TEST(pairs_of_sobol_coordinates_fill_the_boxes_that_their_degrees_promise) {
  // Dimensions 0 to 5 have polynomials of degrees 1, 1, 2, 3, 3 and 4.
  const int excess[] = {0, 0, 1, 2, 2, 3};
  for (std::size_t i = 0; i < 6; ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      const Buffer x = coordinate(0, i, 1024);
      const Buffer y = coordinate(0, j, 1024);
      const int bits = 10 - excess[i] - excess[j];
      for (int across = 0; across <= bits; ++across) {
        std::multiset<std::pair<int, int>> boxes;
        for (std::size_t k = 0; k < 1024; ++k) {
          boxes.emplace(std::ldexp(x[k], across), std::ldexp(y[k], bits - across));
        }
        for (const auto& box : boxes) CHECK(boxes.count(box) == 1024U >> bits);
      }
    }
  }
}

TEST(scrambling_is_unbiased_and_gains_the_rate_of_nested_scrambling) {
  for (const std::size_t dimension : {0, 40, 5000}) {
    double first_point = 0.0;
    double variance = 0.0;
    for (std::uint64_t scrambling = 0; scrambling < 4000; ++scrambling) {
      const Buffer x = coordinate(scrambling, dimension, 64);
      first_point += x[0] / 4000;
      variance += square(kernels().summarise(64, x.data()).mean - 0.5) / 4000;
    }
    CHECK_NEAR(first_point, 0.5, 4.5 / std::sqrt(12 * 4000.0));
    const double expected = 1.0 / (12 * (dimension < 1111 ? 64.0 * 64 * 64 : 64.0));
    CHECK_NEAR(variance / expected, 1.0, 0.25);
  }
}
