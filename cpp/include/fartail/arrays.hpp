// The plain containers in which numbers enter and leave the library.
#pragma once

#include <cstddef>
#include <initializer_list>
#include <utility>
#include <vector>

#include "fartail/linkage.hpp"

namespace fartail {

/// One number or several. Where one value per asset is expected, a single number serves all.
class Values {
 public:
  Values() = default;
  Values(double value) : values_{value} {}
  Values(std::initializer_list<double> values) : values_(values) {}
  Values(std::vector<double> values) : values_(std::move(values)) {}

  const std::vector<double>& vector() const { return values_; }
  std::size_t size() const { return values_.size(); }
  bool empty() const { return values_.empty(); }
  double operator[](std::size_t index) const { return values_[index]; }

 private:
  std::vector<double> values_;
};

/// A dense matrix, stored row by row.
class Matrix {
 public:
  Matrix() = default;
  FARTAIL_API Matrix(std::size_t rows, std::size_t cols, double fill = 0.0);
  /// From rows of equal length, as in Matrix({{1.0, 0.5}, {0.5, 1.0}}).
  FARTAIL_API Matrix(std::initializer_list<std::initializer_list<double>> rows);

  /// Copies of rows times cols numbers, which lie row by row or column by column.
  FARTAIL_API static Matrix from_rows(const double* values, std::size_t rows, std::size_t cols);
  FARTAIL_API static Matrix from_columns(const double* values, std::size_t rows, std::size_t cols);

  ~Matrix() = default;
  Matrix(const Matrix&) = default;
  Matrix& operator=(const Matrix&) = default;
  /// One that is moved from is left empty.
  Matrix(Matrix&& other) noexcept { *this = std::move(other); }
  Matrix& operator=(Matrix&& other) noexcept {
    rows_ = std::exchange(other.rows_, 0);
    cols_ = std::exchange(other.cols_, 0);
    values_ = std::exchange(other.values_, {});
    return *this;
  }

  std::size_t rows() const { return rows_; }
  std::size_t cols() const { return cols_; }
  std::size_t size() const { return values_.size(); }
  bool empty() const { return values_.empty(); }

  double& operator()(std::size_t i, std::size_t j) { return values_[i * cols_ + j]; }
  double operator()(std::size_t i, std::size_t j) const { return values_[i * cols_ + j]; }
  double* row(std::size_t i) { return values_.data() + i * cols_; }
  const double* row(std::size_t i) const { return values_.data() + i * cols_; }
  double* data() { return values_.data(); }
  const double* data() const { return values_.data(); }

 private:
  std::size_t rows_ = 0;
  std::size_t cols_ = 0;
  std::vector<double> values_;
};

}  // namespace fartail
