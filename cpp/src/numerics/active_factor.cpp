#include "numerics/active_factor.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/cholesky.hpp"

namespace fartail::detail {
namespace {

// A variance given the active coordinates that is mostly rounding, and one that is all rounding.
constexpr double kDependentPivot = 1e-12;
constexpr double kLeastPivot = 1e-15;

}  // namespace

void ActiveFactor::reserve(std::size_t capacity) {
  if (capacity <= capacity_) return;
  capacity_ = 4 * capacity > corr_.rows() ? corr_.rows() : 2 * capacity;
  Panel larger(capacity_, capacity_);
  for (std::size_t i = 0; i < size(); ++i) {
    std::copy(upper_.row(i) + i, upper_.row(i) + size(), larger.row(i) + i);
  }
  upper_ = std::move(larger);
}

void ActiveFactor::append(const std::vector<std::size_t>& candidates) {
  const std::size_t old = size();
  const std::size_t added = candidates.size();
  reserve(old + added);
  indices_.insert(indices_.end(), candidates.begin(), candidates.end());
  const std::size_t stride = upper_.stride();
  for (std::size_t i = 0; i < size(); ++i) {
    const double* source = corr_.row(indices_[i]);
    for (std::size_t j = 0; j < added; ++j) upper_.row(i)[old + j] = source[candidates[j]];
  }
  // Whole vectors are faster than a ragged edge, and the rows are padded.
  const std::size_t padded = (added + kLanes - 1) / kLanes * kLanes;
  for (std::size_t i = 0; i < size(); ++i) std::fill_n(upper_.row(i) + size(), padded - added, 0.0);
  double* border = upper_.row(0) + old;
  double* corner = upper_.row(old) + old;
  solve_transposed(old, upper_.row(0), stride, padded, border, stride);
  kernels().add_product(added, padded, old, -1.0, {border, 1, stride}, border, stride, corner,
                        stride);

  const std::size_t independent = cholesky_upper(added, corner, stride, kDependentPivot);
  if (independent == 0) corner[0] = std::sqrt(std::max(corner[0], kLeastPivot));
  indices_.resize(old + std::max<std::size_t>(independent, 1));
}

// Without its column the factor has one entry below each later pivot. Givens rotations clear them
// (Gill, Golub, Murray and Saunders 1974).
void ActiveFactor::remove(std::size_t position) {
  indices_.erase(indices_.begin() + static_cast<std::ptrdiff_t>(position));
  const std::size_t n = size();
  for (std::size_t i = 0; i <= n; ++i) {
    double* row = upper_.row(i);
    const std::size_t from = std::max(i, position + 1);
    std::copy(row + from, row + n + 1, row + from - 1);
  }
  for (std::size_t i = position; i < n; ++i) {
    double* top = upper_.row(i) + i;
    double* bottom = upper_.row(i + 1) + i;
    const double length = std::sqrt(*top * *top + *bottom * *bottom);
    kernels().rotate(n - i, *top / length, *bottom / length, top, bottom);
  }
}

void ActiveFactor::solve(double* x) const {
  if (size() > 0) cholesky_solve(size(), upper_.row(0), upper_.stride(), x);
}

}  // namespace fartail::detail
