// The direction numbers are those of Joe and Kuo (2008), chosen for even pairs of coordinates.
#include "random/sobol.hpp"

#include <vector>

#include "numerics/lazy.hpp"
#include "random/sobol_table.hpp"
#include "random/stream.hpp"

namespace fartail::detail {
namespace {

std::vector<SobolDirections> unpacked_directions() {
  std::size_t position = 0;
  const auto read = [&position](unsigned width) {
    std::uint32_t field = 0;
    for (unsigned bit = 0; bit < width; ++bit, ++position)
      field |= (kSobolTable[position / 32] >> position % 32 & 1U) << bit;
    return field;
  };
  std::vector<SobolDirections> table(kSobolDimensions);
  for (unsigned k = 0; k < table[0].size(); ++k) table[0][k] = 1U << k;
  for (std::size_t dimension = 1; dimension < table.size(); ++dimension) {
    SobolDirections& v = table[dimension];
    const unsigned degree = read(kSobolDegreeBits);
    const std::uint32_t polynomial = read(degree - 1) << 1U | 1U;
    for (unsigned k = 0; k < degree; ++k) v[k] = 1U << k | read(k);
    for (unsigned k = degree; k < v.size(); ++k) {
      v[k] = v[k - degree] << degree;
      for (unsigned j = 1; j <= degree; ++j) v[k] ^= (polynomial >> (degree - j) & 1U) * v[k - j];
    }
  }
  return table;
}

}  // namespace

const SobolDirections* sobol_directions(std::size_t dimension) {
  static const auto& table = kept_past_exit(unpacked_directions());
  return dimension < table.size() ? &table[dimension] : nullptr;
}

SobolPoints::SobolPoints(std::uint64_t seed, std::uint64_t scrambling, std::uint64_t first,
                         std::size_t count)
    : key_(derived_seed(seed, scrambling)), first_(first), count_(count) {}

void SobolPoints::normals(std::size_t dimension, double* out) const {
  coordinate(dimension, out);
  kernels().normal_quantiles(count_, out, out);
}

void SobolPoints::coordinate(std::size_t dimension, double* out) const {
  const std::uint64_t key = derived_seed(key_, dimension);
  if (const SobolDirections* directions = sobol_directions(dimension)) {
    kernels().sobol_points(directions->data(), static_cast<std::uint32_t>(first_), count_, key,
                           derived_seed(key, 0), out);
  } else {
    RandomState state = random_stream(key, first_);
    kernels().uniforms(state, count_, out);
  }
}

}  // namespace fartail::detail
