#pragma once

#include <string>
#include <vector>

namespace fartail {

/// The library's version, such as "0.1.0".
std::string version();

/// The instruction sets that this processor can run, slowest first: "baseline", "avx2", "avx512".
std::vector<std::string> available_instruction_sets();

/// The set in use: the fastest, unless the environment variable FARTAIL_SIMD names another.
std::string instruction_set();

}  // namespace fartail
