#pragma once

#include "fartail/arrays.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

/// The Cholesky factor of a correlation matrix's block on a set of indices that grows and shrinks.
class ActiveFactor {
 public:
  explicit ActiveFactor(const Matrix& corr) : corr_(corr) {}

  const std::vector<std::size_t>& indices() const { return indices_; }
  std::size_t size() const { return indices_.size(); }

  /// Appends the candidates up to the first that nearly depends on those before it. The very first
  /// is always taken, with its pivot raised to rounding level if need be.
  void append(const std::vector<std::size_t>& candidates);

  /// Drops the index at a position of indices(), in O(size^2).
  void remove(std::size_t position);

  /// Overwrites x, in the order of indices(), with the block's inverse times x.
  void solve(double* x) const;

 private:
  void reserve(std::size_t capacity);

  const Matrix& corr_;
  std::vector<std::size_t> indices_;
  std::size_t capacity_ = 0;
  Panel upper_;
};

}  // namespace fartail::detail
