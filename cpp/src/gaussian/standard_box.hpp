// Every question about a box is first put in standard form: zero mean and unit variances.
#pragma once

#include "covariance/factor_programme.hpp"
#include "fartail/gaussian.hpp"

namespace fartail::detail {

struct StandardBox {
  std::size_t size() const { return intervals.size(); }
  const Matrix& corr() const { return covariance.correlation(); }
  /// The dominating point.
  NearestPoint nearest() const { return nearest_point_of(covariance, intervals); }

  Covariance covariance;
  std::vector<Interval> intervals;
  std::optional<double> df;
};

/// A checked law, less its mean.
class CentredLaw {
 public:
  /// An infinite `df` is the Gaussian law.
  CentredLaw(const Covariance& cov, std::optional<double> df);
  CentredLaw(Matrix cov, std::optional<double> df)
      : CentredLaw(Covariance("cov", std::move(cov)), df) {}

  std::size_t size() const { return covariance_.size(); }
  const Vector& deviations() const { return deviations_; }
  const Matrix& corr() const { return covariance_.correlation(); }
  bool is_on_factors() const { return covariance_.factor_form() != nullptr; }
  std::optional<double> df() const { return df_; }

  /// Checks and standardises size() bounds. A constant coordinate's interval is whole or empty.
  std::vector<Interval> intervals(const double* lower, const double* upper,
                                  const double* mean) const;
  void write_intervals(const double* lower, const double* upper, const double* mean,
                       Interval* result) const;

  /// The coordinates among `pending` that depend on `first`, directly or through one another.
  /// They are struck off `pending`. With df, the common radius ties them all.
  std::vector<std::size_t> take_block(std::size_t first, std::vector<bool>& pending) const;

  StandardBox box(const std::vector<Interval>& intervals,
                  const std::vector<std::size_t>& coordinates) const;

 private:
  Vector deviations_;
  Covariance covariance_;  // standardised
  std::optional<double> df_;
};

bool is_whole_line(const Interval& interval);
bool has_empty_interval(const std::vector<Interval>& intervals);

/// The same event, with coordinates of correlation 1 or -1 merged. An interval may come out empty.
StandardBox without_duplicates(StandardBox box);

/// Each bound times `factor`, which is positive.
std::vector<Interval> stretched(std::vector<Interval> intervals, double factor);

/// Each interval less its speed, if it has one, times `distance`.
std::vector<Interval> moved(std::vector<Interval> intervals, const Vector& speeds, double distance);

/// The relative error of a probability that comes from rounding the factors of its matrix.
double factoring_error(const NearestPoint& nearest, std::optional<double> df);

/// About where log r lies when a Gaussian vector over r falls in a box at this distance.
double typical_log_radius(double df, double distance);

}  // namespace fartail::detail
