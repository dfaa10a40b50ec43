// Where the two sides of a book balance, while its clock is fixed.
#pragma once

#include "portfolio/holdings.hpp"

namespace fartail::detail {

/// X <= x says that the longs, with -x if x is negative, are worth no more than the shorts, with x
/// if it is positive. This is the log of the one side over the other, signed so that it is positive
/// at the centre. The side that is the smaller there must rise to meet the other.
class Balance {
 public:
  /// `means` are the logs of the held positions' sizes at the centre, in the threshold's unit.
  Balance(const Holdings& holdings, const Threshold& x, double root_time, Vector means);

  /// Goes to the point at which the positions have made `amount` times these moves per unit of the
  /// clock's root, and returns the gap there.
  double move_to(const Vector& moves, double amount);
  /// The gap's slope along such moves, at that point.
  double slope(const Vector& moves) const {
    return root_time * kernels().dot(shares.size(), shares.data(), moves.data());
  }
  /// Goes to a positive amount at which the gap closes, from a guess at it. Absent if it finds
  /// none.
  std::optional<double> close_along(const Vector& moves, double guess);
  /// The product of the gap's Hessian in the log positions with `moves`, in place. With
  /// `convex_part` the rising side counts as log-linear.
  void bend(Vector& moves, bool convex_part) const;

  bool rises(std::size_t position) const { return (position >= longs_) == starts_above; }
  std::size_t size() const { return means.size(); }

  double root_time;
  Vector means;
  /// Whether X exceeds x at the centre.
  bool starts_above = true;
  double centre_gap = 0.0;
  /// The log of the larger side there.
  double log_centre = 0.0;
  /// At the point: each position's share of its side, which is negative on the rising one, and the
  /// log of the other side.
  Vector shares;
  double log_larger = 0.0;

 private:
  /// Turns the logs from `first` to `last` into shares, with that sign, and returns their total's.
  double weigh_side(std::size_t first, std::size_t last, double log_constant, double sign);

  std::size_t longs_;
  double log_debt_;
  double log_claim_;
  Buffer scratch_;
};

}  // namespace fartail::detail
