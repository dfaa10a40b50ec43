#ifdef _MSC_VER
#include <intrin.h>
#endif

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

#ifdef FARTAIL_WIDE_KERNELS
struct Features {
  bool has_avx2;
  bool has_avx512;
};

#ifdef _MSC_VER
// The processor must have the instructions, and the system must save their registers (Intel 2023,
// volume 1, sections 14.3 and 15.2). /arch:AVX512 may use BW and VL too.
Features processor_features() {
  const auto has = [](unsigned long long bits, unsigned long long wanted) {
    return (bits & wanted) == wanted;
  };
  constexpr unsigned kFmaXsaveAvx = 1U << 12U | 1U << 27U | 1U << 28U;
  constexpr unsigned kAvx2Bmi = 1U << 3U | 1U << 5U | 1U << 8U;
  constexpr unsigned kAvx512 = 1U << 16U | 1U << 17U | 1U << 28U | 1U << 30U | 1U << 31U;
  constexpr unsigned kYmmState = 0x6;
  constexpr unsigned kZmmState = 0xe6;
  int basic[4];
  int extended[4];
  __cpuid(basic, 1);
  if (!has(static_cast<unsigned>(basic[2]), kFmaXsaveAvx)) return {false, false};
  __cpuidex(extended, 7, 0);
  const auto bits = static_cast<unsigned>(extended[1]);
  const unsigned long long saved = _xgetbv(0);
  return {has(saved, kYmmState) && has(bits, kAvx2Bmi),
          has(saved, kZmmState) && has(bits, kAvx512)};
}
#else
Features processor_features() {
  __builtin_cpu_init();
  return {__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"),
          __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512cd") &&
              __builtin_cpu_supports("avx512dq")};
}
#endif
#endif

std::vector<InstructionSet> supported_sets() {
  std::vector<InstructionSet> sets{{"baseline", &detail::baseline_kernels}};
#ifdef FARTAIL_WIDE_KERNELS
  const auto [has_avx2, has_avx512] = processor_features();
  if (has_avx2) sets.push_back({"avx2", &detail::avx2_kernels});
  if (has_avx2 && has_avx512) sets.push_back({"avx512", &detail::avx512_kernels});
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

std::string version() {
  return std::to_string(FARTAIL_VERSION_MAJOR) + "." + std::to_string(FARTAIL_VERSION_MINOR) + "." +
         std::to_string(FARTAIL_VERSION_PATCH);
}

std::string instruction_set() { return chosen_set().name; }

std::vector<std::string> available_instruction_sets() {
  std::vector<std::string> names;
  for (const InstructionSet& set : supported_sets()) names.emplace_back(set.name);
  return names;
}

}  // namespace fartail
