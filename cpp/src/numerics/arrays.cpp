#include "fartail/arrays.hpp"

#include "numerics/checks.hpp"

namespace fartail {

Matrix::Matrix(std::size_t rows, std::size_t cols, double fill) : rows_(rows), cols_(cols) {
  detail::require_memory("the matrix", static_cast<double>(rows) * static_cast<double>(cols));
  values_.assign(rows * cols, fill);
}

Matrix::Matrix(std::initializer_list<std::initializer_list<double>> rows)
    : rows_(rows.size()), cols_(rows_ == 0 ? 0 : rows.begin()->size()) {
  for (const auto& entries : rows) {
    if (entries.size() != cols_) detail::reject("the rows of a matrix must have equal lengths");
    values_.insert(values_.end(), entries);
  }
}

}  // namespace fartail
