#pragma once

#include <cstddef>

namespace fartail::detail {

/// Overwrites the upper triangle of the symmetric n by n matrix `a` with U, where a = U'U.
/// Entries below the diagonal do not matter, and are left with no meaning.
/// Returns n, or the index of the first pivot that is not above `least_pivot`.
std::size_t cholesky_upper(std::size_t n, double* a, std::size_t stride, double least_pivot = 0.0);

/// Overwrites x with inv(U'U) x.
void cholesky_solve(std::size_t n, const double* upper, std::size_t stride, double* x);

/// Overwrites the n by `cols` matrix b with inv(U') b.
void solve_transposed(std::size_t n, const double* upper, std::size_t stride, std::size_t cols,
                      double* b, std::size_t b_stride);

/// A step of forward substitution in nested groups of 32, 4 and 1 rows: before row `index` is
/// finished, the `rows` rows from it on take in the finished rows [from, index). That leaves nearly
/// all the work to large matrix products.
struct Substitution {
  Substitution(std::size_t index, std::size_t n);
  std::size_t from;
  std::size_t rows;
};

}  // namespace fartail::detail
