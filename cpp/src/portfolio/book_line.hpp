// One line through the normals of a book of either sign, and the law of the normals across it.
#pragma once

#include "portfolio/balance.hpp"
#include "portfolio/integrands.hpp"
#include "portfolio/normal_basis.hpp"

namespace fartail::detail {

/// It serves any clock near that at which it was found.
struct BookLine {
  /// Along `heading`, which leads away from the side of x that `is_from_above` names.
  BookLine(const NormalBasis& basis, Vector heading, bool is_from_above);

  /// Fits the law across it to the curvature at the balance's point, which lies `depth` along it.
  /// Without a depth the normals keep their own law.
  void fit(const NormalBasis& basis, const Balance& balance, std::optional<double> depth);
  /// Shifts that law by the clock's root times the part of `tilt` that lies across it.
  void shift_by(Vector tilt);

  /// `means` raised by what the normals across it add to each position's typical size, since many
  /// independent terms add up to their means and not to their modes.
  Vector raised(Vector means, double t) const;

  /// Turns standard normals into a point across the line, and returns the log of its weight.
  /// `level` is uniform.
  double draw_across(double root_time, double level, double* normals) const;

  /// A unit vector, and the positions' moves along it.
  Vector direction;
  Vector slopes;
  bool from_above;
  /// The normals' extra precision is the sum of these times the squared moves of the positions.
  Vector bends;
  /// What the curvature takes from the log of its mass, beyond what raised() allows for.
  double log_loss = 0.0;
  /// The log of the factor by which narrowing alone shrinks the volume across it.
  double log_narrowing = 0.0;
  /// Per unit of the clock's root; empty without a tilt.
  Vector shift;
  double tilt_along = 0.0;

 private:
  void narrow(const NormalBasis& basis, const Balance& balance, double depth);

  /// By position and per unit of the clock, the variance that comes from many small normals.
  Vector variances_;
  /// Of the positions' shares where it meets X = x.
  double entropy_ = 0.0;
  /// These are empty if the normals keep their own law.
  Vector precisions_;
  Vector widths_;
  double precision_along_ = 1.0;
  double log_volume_ = 0.0;
};

/// The entropy of the sizes of `shares`, scaled to add up to 1.
double entropy_of(const Vector& shares);

/// What a normal part of this variance adds to the log of a typical term, in a sum of about
/// exp(entropy). Beyond some variance the largest term makes up the sum (Derrida 1981).
inline double typical_gain(double variance, double entropy) {
  return variance < 2.0 * entropy ? 0.5 * variance : std::sqrt(2.0 * variance * entropy) - entropy;
}

/// Narrowed normals alone could have infinite variance, so the other samples keep their width.
constexpr double kNarrowShare = 7.0 / 8;
/// A log share that ranges widely is like the log of a gamma variable of small shape, whose spread
/// is far greater than the curvature at its peak suggests. So curvatures are divided by 1 plus this
/// times its variance, as tuned on test books.
constexpr double kSoftening = 0.6;

}  // namespace fartail::detail
