// Making and adjusting an Estimate through its logs.
#pragma once

#include "fartail/estimate.hpp"
#include "numerics/bounded.hpp"

namespace fartail::detail {

/// sign exp(log_value), with the standard error or error bound exp(log_error).
Estimate estimate_from_logs(std::string method, double log_value, double log_error,
                            double sign = 1.0);

/// exp(log_value), with a bound on its relative error.
Estimate estimate_within(std::string method, double log_value, double rel_error);

Estimate estimate_of(std::string method, const Bounded& bounded);

/// No result at all, for this reason.
Estimate without_value(const std::string& reason);

/// `source` with another value and error.
Estimate restated(const Estimate& source, const Bounded& value);

/// Multiplies by an independent positive estimate. A simulated factor names the method.
void multiply(Estimate& product, const Estimate& factor);

/// Crude Monte Carlo's variance over the estimate's, from the log of its second moment.
double variance_ratio(const Estimate& estimate, double log_second_moment);

/// A mean of weights as a probability: at most 1, and with its variance ratio.
Estimate as_probability(Estimate mean, bool is_plain);

/// Marks an estimate as not converged. The first reason given is the one reported.
void doubt(Estimate& estimate, const std::string& reason);

/// The warning for a relative error above the tolerance.
std::string missed_tolerance(double rel_error, double rtol);

}  // namespace fartail::detail
