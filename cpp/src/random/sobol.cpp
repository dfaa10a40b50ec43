// The direction numbers are generated, not tabulated: primitive polynomials by search, and initial
// numbers by a hash. Under scrambling they do about as well as published tables.
#include "random/sobol.hpp"

#include <array>
#include <vector>

#include "random/stream.hpp"

namespace fartail::detail {
namespace {

using Directions = std::array<std::uint32_t, 32>;

// Polynomials up to degrees 9 and 13 give these many dimensions. The larger table takes 20 ms to
// find, so only those who need it pay. Further dimensions are pseudo-random.
constexpr std::size_t kFewDimensions = 101;
constexpr std::size_t kManyDimensions = 1111;

/// Whether x has order 2^degree - 1 modulo the polynomial.
bool is_primitive(std::uint32_t polynomial, unsigned degree) {
  if (degree > 1 && __builtin_parity(polynomial) == 0) return false;  // x + 1 divides it
  std::uint32_t power = 1;
  std::uint32_t order = 0;
  do {
    power <<= 1U;
    power ^= (power >> degree) * polynomial;
    ++order;
  } while (power != 1);
  return order == (1U << degree) - 1;
}

/// With digits from the lowest bit up, so that number k has bit k as its last digit.
Directions directions_of(std::uint32_t polynomial, unsigned degree) {
  Directions v{};
  for (unsigned k = 0; k < v.size(); ++k) {
    if (k < degree) {
      v[k] = 1U << k | (mix_bits(polynomial * 64 + k) & ((1U << k) - 1));
      continue;
    }
    v[k] = v[k - degree] << degree;
    for (unsigned j = 1; j <= degree; ++j) v[k] ^= (polynomial >> (degree - j) & 1U) * v[k - j];
  }
  return v;
}

std::vector<Directions> direction_table(std::size_t dimensions) {
  std::vector<Directions> table(1);
  for (unsigned k = 0; k < table[0].size(); ++k) table[0][k] = 1U << k;
  for (std::uint32_t polynomial = 3; table.size() < dimensions; polynomial += 2) {
    const unsigned degree = 31 - __builtin_clz(polynomial);
    if (is_primitive(polynomial, degree)) table.push_back(directions_of(polynomial, degree));
  }
  return table;
}

const Directions& directions(std::size_t dimension) {
  static const std::vector<Directions> few = direction_table(kFewDimensions);
  if (dimension < kFewDimensions) return few[dimension];
  static const std::vector<Directions> many = direction_table(kManyDimensions);
  return many[dimension];
}

}  // namespace

SobolPoints::SobolPoints(std::uint64_t seed, std::uint64_t scrambling, std::uint64_t first,
                         std::size_t count)
    : key_(derived_seed(seed, scrambling)), first_(first), count_(count) {}

void SobolPoints::normals(std::size_t dimension, double* out) const {
  coordinate(dimension, out);
  kernels().normal_quantiles(count_, out, out);
}

void SobolPoints::coordinate(std::size_t dimension, double* out) const {
  const std::uint64_t key = derived_seed(key_, dimension);
  if (dimension < kManyDimensions) {
    kernels().sobol_points(directions(dimension).data(), static_cast<std::uint32_t>(first_), count_,
                           key, derived_seed(key, 0), out);
  } else {
    RandomState state = random_stream(key, first_);
    kernels().uniforms(state, count_, out);
  }
}

}  // namespace fartail::detail
