#pragma once

#include <optional>

#include "simd/kernels.hpp"

namespace fartail::detail {

constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;  // its fraction, in 64 bits

/// The finaliser of SplitMix64 (Steele, Lea and Flood 2014): a bijection in which every input bit
/// reaches every output bit.
constexpr std::uint64_t mix_bits(std::uint64_t x) {
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111eb;
  return x ^ (x >> 31U);
}

/// A seed for the part `index` of something seeded by `seed`.
constexpr std::uint64_t derived_seed(std::uint64_t seed, std::uint64_t index) {
  return mix_bits(mix_bits(seed) + (index + 1) * kGoldenRatio);
}

/// The generators of one block: a function of these two numbers and of nothing else.
RandomState random_stream(std::uint64_t seed, std::uint64_t block);

/// `seed`, or a fresh one from the operating system.
std::uint64_t seed_or_fresh(std::optional<std::uint64_t> seed);

}  // namespace fartail::detail
