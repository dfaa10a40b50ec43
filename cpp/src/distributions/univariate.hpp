// Laws on the line, less their location parameter.
#pragma once

#include "clocks/mixing.hpp"

namespace fartail::detail {

/// The density of scale (beta T + sqrt(T) N).
std::shared_ptr<const Density> mixture_density(std::shared_ptr<const Mixing> mixing, double beta,
                                               double scale);

/// The density of an independent sum.
std::shared_ptr<const Density> sum_density(std::shared_ptr<const Density> first,
                                           std::shared_ptr<const Density> second);

enum class LawFunction { logpdf, cdf, sf, logcdf, logsf, ppf, isf };

/// Applies a function of the law to n values, none of them NaN.
void evaluate(const Density& density, LawFunction function, std::size_t n, const double* in,
              double* out);

}  // namespace fartail::detail
