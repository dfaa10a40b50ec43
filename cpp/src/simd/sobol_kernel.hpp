// The points of Sobol (1967). The contract is in kernels.hpp. These loops are plain enough for the
// compiler to vectorise.
#pragma once

#include "simd/compiler.hpp"
#include "simd/kernels.hpp"

namespace fartail::detail {
namespace {

void sobol_points(const std::uint32_t* directions, std::uint32_t first, std::size_t n,
                  std::uint64_t key, std::uint64_t other_key, double* out) {
  alignas(64) std::uint32_t points[kMostSobolPoints];
  points[0] = 0;
  for (; first != 0; first &= first - 1) points[0] ^= directions[trailing_zeros(first)];
  for (std::size_t filled = 1, bit = 0; filled < n; filled *= 2, ++bit) {
    for (std::size_t i = 0; i < filled; ++i) points[filled + i] = points[i] ^ directions[bit];
  }

  // Digits run from the lowest bit up. Sums and products carry upwards only, so each digit is
  // flipped by a hash of those before it: Owen's (1995) scrambling, as in Laine and Karras (2011).
  // The hash and its three multipliers are from Vegdahl (2021), "Building a better LK hash".
  const auto offset = static_cast<std::uint32_t>(key);
  const auto factor = static_cast<std::uint32_t>(key >> 32U) | 1U;
  const auto other_offset = static_cast<std::uint32_t>(other_key);
  const double fraction = 0x1p31 + (static_cast<double>(other_key >> 44U) + 0.5) * 0x1p-20;
  for (std::size_t i = 0; i < n; ++i) {
    std::uint32_t x = points[i];
    x ^= x * 0x3d20adeaU;
    x = (x + offset) * factor;
    x ^= x * 0x05526c56U;
    x += other_offset;
    x ^= x * 0x53a22864U;
    x = (x & 0x55555555U) << 1U | (x >> 1U & 0x55555555U);
    x = (x & 0x33333333U) << 2U | (x >> 2U & 0x33333333U);
    x = (x & 0x0f0f0f0fU) << 4U | (x >> 4U & 0x0f0f0f0fU);
    out[i] = (static_cast<std::int32_t>(bytes_reversed(x)) + fraction) * 0x1p-32;
  }
}

}  // namespace
}  // namespace fartail::detail
