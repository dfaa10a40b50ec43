#include <cstdlib>
#include <string>
#include <vector>

#include "fartail/config.hpp"
#include "fartail/errors.hpp"
#include "simd/kernels.hpp"

namespace fartail {
namespace {

struct InstructionSet {
  const char* name;
  const detail::Kernels* kernels;
};

std::vector<InstructionSet> supported_sets() {
  std::vector<InstructionSet> sets{{"baseline", &detail::baseline_kernels}};
#ifdef FARTAIL_WIDE_KERNELS
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    sets.push_back({"avx2", &detail::avx2_kernels});
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512cd") &&
        __builtin_cpu_supports("avx512dq")) {
      sets.push_back({"avx512", &detail::avx512_kernels});
    }
  }
#endif
  return sets;
}

InstructionSet choose_set() {
  const std::vector<InstructionSet> sets = supported_sets();
  const char* forced = std::getenv("FARTAIL_SIMD");  // NOLINT(concurrency-mt-unsafe): read once
  if (forced == nullptr || *forced == '\0') return sets.back();
  std::string names;
  for (const InstructionSet& set : sets) {
    if (std::string(forced) == set.name) return set;
    names += (names.empty() ? "" : ", ") + std::string(set.name);
  }
  throw InvalidArgument("FARTAIL_SIMD is '" + std::string(forced) +
                        "', but this processor runs only: " + names);
}

const InstructionSet& chosen_set() {
  static const InstructionSet chosen = choose_set();
  return chosen;
}

}  // namespace

const detail::Kernels& detail::kernels() { return *chosen_set().kernels; }

std::string version() { return FARTAIL_VERSION; }

std::string instruction_set() { return chosen_set().name; }

std::vector<std::string> available_instruction_sets() {
  std::vector<std::string> names;
  for (const InstructionSet& set : supported_sets()) names.emplace_back(set.name);
  return names;
}

}  // namespace fartail
