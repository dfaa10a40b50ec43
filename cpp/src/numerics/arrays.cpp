#include "fartail/arrays.hpp"

#include <algorithm>

#include "numerics/checks.hpp"

namespace fartail {

Matrix::Matrix(std::size_t rows, std::size_t cols, double fill) : rows_(rows), cols_(cols) {
  constexpr std::size_t kFewEntries = 1'000'000;
  if (cols > 0 && rows > kFewEntries / cols) {
    const detail::DefaultFloatingPoint environment;
    detail::require_memory("the matrix", static_cast<double>(rows) * static_cast<double>(cols));
  }
  values_.assign(rows * cols, fill);
}

Matrix::Matrix(std::initializer_list<std::initializer_list<double>> rows)
    : rows_(rows.size()), cols_(rows_ == 0 ? 0 : rows.begin()->size()) {
  for (const auto& entries : rows) {
    if (entries.size() != cols_) detail::reject("the rows of a matrix must have equal lengths");
    values_.insert(values_.end(), entries);
  }
}

Matrix Matrix::from_rows(const double* values, std::size_t rows, std::size_t cols) {
  Matrix copy(rows, cols);
  if (values == nullptr && !copy.empty()) detail::reject("values must not be null");
  std::copy_n(values, copy.size(), copy.data());
  return copy;
}

Matrix Matrix::from_columns(const double* values, std::size_t rows, std::size_t cols) {
  Matrix copy = from_rows(values, rows, cols);
  for (std::size_t k = 0; k < copy.size(); ++k) copy(k % rows, k / rows) = values[k];
  return copy;
}

}  // namespace fartail
