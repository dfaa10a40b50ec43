// The independent normals that move a book's positions.
#pragma once

#include "covariance/covariance.hpp"

namespace fartail::detail {

/// Some normals move every position. In a factor form each position then has one of its own, so
/// that all work here is linear in the positions.
class NormalBasis {
 public:
  /// Above this many normals, finding their curvatures costs more time than it saves. A factor form
  /// of no more rows is made dense for that.
  static constexpr std::size_t kMostRotated = 400;
  static bool keeps_factors(const Covariance& covariance) {
    return covariance.factor_form() != nullptr && covariance.size() > kMostRotated;
  }

  explicit NormalBasis(const Covariance& covariance);
  /// Adds a last shared normal with these loadings.
  void add_normal(const Vector& loadings);

  std::size_t rank() const { return shared_.rows() + own_.size(); }
  std::size_t positions() const { return shared_.cols(); }
  const Matrix& shared() const { return shared_; }
  bool has_own_parts() const { return !own_.empty(); }
  /// The multiplications in one product.
  double work() const { return static_cast<double>(shared_.size() + own_.size()); }

  /// The positions' moves at a point; and those from `first` to `last`, at each row of `points`.
  Vector moves(const Vector& point) const;
  void moves(const Matrix& points, std::size_t first, std::size_t last, Matrix& out) const;
  /// The gradient of the first positions' moves, with these weights; and that of one alone.
  Vector gradient(const Vector& weights) const;
  Vector gradient(std::size_t position) const;

  // These three concern the normals across a line, of the unit `direction` and the moves `slopes`.
  /// By normal, the weighted sum over the first positions of its squared loadings.
  Vector curvatures(const Vector& weights, const Vector& direction, const Vector& slopes) const;
  /// By position, its variance if the normals have these `weights` as theirs.
  Vector variances(const Vector& weights, const Vector& direction, const Vector& slopes) const;
  /// Turns to the principal axes of that weighted sum, the most curved first. It declines, and says
  /// so, if the squared curvatures add up to less than `least`, or if the basis is too large.
  bool rotate(const Vector& weights, const Vector& direction, const Vector& slopes, double least);
  bool can_rotate() const { return own_.empty() && rank() > 1 && rank() <= kMostRotated; }

 private:
  /// Writes a shared normal's loadings across the line.
  void across(std::size_t normal, const Vector& direction, const Vector& slopes, Vector& out) const;

  Matrix shared_;
  Vector own_;
};

}  // namespace fartail::detail
