#pragma once

#include "gaussian/standard_box.hpp"

namespace fartail::detail {

/// The log of Hashorva and Hüsler's limit formula for a Gaussian box, ties included. Unless
/// `sharp`, only its exponent. Throws AssumptionError where the formula does not hold.
double asymptotic_log_probability(const StandardBox& box, bool sharp);

}  // namespace fartail::detail
