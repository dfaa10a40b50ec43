// A box of many coordinates on a few factors. Given those it is a product of normal probabilities.
#pragma once

#include "engine/engine.hpp"
#include "gaussian/standard_box.hpp"

namespace fartail::detail {

/// Whether a box of this law is better taken by its factors than by its dense matrix.
bool takes_factors(const Covariance& covariance);

/// Its probability by quadrature, if it is Gaussian and has one factor that leaves it smooth.
std::optional<Estimate> one_factor_probability(const StandardBox& box);

Sampler factor_box_sampler(const StandardBox& box);

}  // namespace fartail::detail
