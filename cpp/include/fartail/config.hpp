#pragma once

#include <string>
#include <vector>

#include "fartail/linkage.hpp"
#include "fartail/version.hpp"

namespace fartail {

/// The library's version, such as "0.1.0".
FARTAIL_API std::string version();

/// The instruction sets that this processor can run, slowest first: "baseline", "avx2", "avx512".
FARTAIL_API std::vector<std::string> available_instruction_sets();

/// The set in use: the fastest, unless the environment variable FARTAIL_SIMD names another.
FARTAIL_API std::string instruction_set();

}  // namespace fartail
