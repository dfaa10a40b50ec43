#pragma once

namespace fartail::detail {

struct ClockParameters {
  double sigma;
  double nu;
  double theta;
};

/// The constructor arguments of the normal inverse Gaussian model with these classical parameters.
ClockParameters nig_clock_parameters(double alpha, double beta, double delta);

}  // namespace fartail::detail
