// The steps that every small Newton iteration takes, on whole vectors.
#pragma once

#include <cmath>

#include "fartail/arrays.hpp"
#include "numerics/cholesky.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

/// y += factor x.
inline void add_scaled(double factor, const Vector& x, Vector& y) {
  kernels().add_scaled(y.size(), factor, x.data(), y.data());
}

inline double distance_between(const Vector& a, const Vector& b) {
  double sum = 0.0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return std::sqrt(sum);
}

inline Vector matrix_times(const Matrix& matrix, const Vector& x) {
  Vector result(matrix.rows());
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = kernels().dot(x.size(), matrix.row(i), x.data());
  return result;
}

/// Overwrites x with inv(a) x, and `a` with its Cholesky factor. It fails, and leaves x alone, if a
/// pivot is not above `least_pivot`.
inline bool solve_positive_definite(Matrix& a, Vector& x, double least_pivot = 0.0) {
  if (cholesky_upper(x.size(), a.data(), x.size(), least_pivot) < x.size()) return false;
  cholesky_solve(x.size(), a.data(), x.size(), x.data());
  return true;
}

/// A backtracking line search: it offers start + step, start + step / 2 and so on to `accepts`, and
/// says whether one of the first `tries` was taken.
template <class Accepts>
bool backtrack(const Vector& start, const Vector& step, int tries, const Accepts& accepts) {
  for (int halving = 0; halving < tries; ++halving) {
    Vector trial = start;
    add_scaled(std::ldexp(1.0, -halving), step, trial);
    if (accepts(std::move(trial))) return true;
  }
  return false;
}

}  // namespace fartail::detail
