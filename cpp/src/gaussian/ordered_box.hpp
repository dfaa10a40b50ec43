#pragma once

#include <cstddef>
#include <vector>

#include "gaussian/standard_box.hpp"

namespace fartail::detail {

/// A box as nested conditions on independent normals x: row r requires
/// x_k + sum over j < k of slopes(j, r) x_j to lie in intervals[r], where k is the row's column.
/// Each column has a pivot row and, if the matrix is singular, further rows after it.
struct OrderedBox {
  /// The most restrictive coordinate comes first, judged on the intervals `typical`. But any
  /// `leading` coordinates come before the rest, in their own order.
  OrderedBox(const StandardBox& box, const std::vector<Interval>& typical,
             const std::vector<std::size_t>& leading = {});

  std::size_t rank() const { return first_row.size() - 1; }
  std::size_t rows() const { return intervals.size(); }
  /// Values by coordinate, as values by row, in the units of the rows.
  Vector by_row(const double* values) const;

  /// Column k has the rows from first_row[k] up to first_row[k + 1].
  std::vector<std::size_t> first_row;
  /// A row times its scale is the coordinate coordinates[row] of the box.
  std::vector<std::size_t> coordinates;
  Vector scales;
  std::vector<Interval> intervals;
  /// rank() by rows(); 0 from a row's own column on.
  Matrix slopes;
  /// The covariance of the pivot rows.
  Matrix pivot_covariance;
};

}  // namespace fartail::detail
