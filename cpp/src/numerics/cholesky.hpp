#pragma once

#include <cstddef>

namespace fartail::detail {

/// Overwrites the upper triangle of the symmetric n by n matrix `a` with U, where a = U'U.
/// Entries below the diagonal are not read, and are left with no meaning.
/// Returns n, or the index of the first pivot that is not above `least_pivot`.
std::size_t cholesky_upper(std::size_t n, double* a, std::size_t stride, double least_pivot = 0.0);

}  // namespace fartail::detail
