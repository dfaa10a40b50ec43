#pragma once

#include "covariance/covariance.hpp"
#include "numerics/nearest_point.hpp"

namespace fartail::detail {

/// nearest_point() for the correlation of `covariance`, with linear work on factors.
NearestPoint nearest_point_of(const Covariance& covariance, const std::vector<Interval>& box);

/// Writes the upper triangle of 1 plus the sum of weights[i] loadings_i loadings_i'.
Matrix factor_hessian(const Matrix& loadings, const Vector& weights);

}  // namespace fartail::detail
