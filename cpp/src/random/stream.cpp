#include "random/stream.hpp"

#include <random>

namespace fartail::detail {

RandomState random_stream(std::uint64_t seed, std::uint64_t block) {
  // Both numbers enter every word, so two streams never start from one 64-bit key.
  std::uint64_t seed_counter = mix_bits(seed);
  const std::uint64_t block_key = mix_bits(block + kGoldenRatio);
  RandomState state{};
  for (auto& lanes : state.words) {
    for (std::uint64_t& word : lanes) {
      seed_counter += kGoldenRatio;
      word = mix_bits(mix_bits(seed_counter) ^ block_key);
    }
  }
  return state;
}

std::uint64_t seed_or_fresh(std::optional<std::uint64_t> seed) {
  if (seed) return *seed;
  std::random_device device;
  const std::uint64_t high = device();
  return (high << 32U | device()) >> 1U;  // fits a signed integer, wherever it is stored
}

}  // namespace fartail::detail
