// The one kernel source, compiled once per instruction set. Everything that it includes has
// internal linkage and calls no inline function of the standard library, so that no wide
// instruction can leak into code that every processor runs.
#include "simd/kernels.hpp"

#include "simd/array_kernels.hpp"
#include "simd/conditional_kernels.hpp"
#include "simd/elementary_kernel.hpp"
#include "simd/fourier_kernels.hpp"
#include "simd/matrix_kernels.hpp"
#include "simd/normal_kernels.hpp"
#include "simd/option_kernels.hpp"
#include "simd/sobol_kernel.hpp"
#include "simd/variate_kernels.hpp"

namespace fartail::detail {

const Kernels FARTAIL_KERNELS = {
    uniforms,
    normals,
    gammas,
    inverse_gaussians,
    sobol_points,
    normal_log_masses,
    truncated_moments,
    truncated_quantiles,
    normal_quantiles,
    exponential_roots,
    add_partial_means,
    add_dispersion,
    discount_legs,
    time_values,
    implied_deviations,
    add_contour_terms,
    multiply_complex,
    transform_columns,
    interpolate_cubic,
    spline_shares,
    elementary,
    exp_array,
    log_array,
    log_sum_exp,
    step,
    add_scaled,
    rotate,
    dot,
    add_product,
    largest,
    summarise,
};

}  // namespace fartail::detail
