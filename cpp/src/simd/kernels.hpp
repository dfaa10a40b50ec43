// The table of vector kernels. This header is compiled under every instruction set, so it must
// not define a function: the linker could hand everyone the AVX-512 copy.
#pragma once

#include <cstddef>
#include <cstdint>

namespace fartail::detail {

/// Values, and generators, that run side by side. Fixed, so that the vector width cannot change a
/// stream.
constexpr std::size_t kLanes = 8;

/// Unless marked "exact", a kernel may read and write this many doubles past the end of an array.
constexpr std::size_t kPadding = 16;

/// xoshiro256++ (Blackman and Vigna 2021), one generator a lane.
struct RandomState {
  alignas(64) std::uint64_t words[4][kLanes];
};

struct Summary {
  double mean;
  double squares;  // sum of squared deviations from the mean
  double lowest;
  double highest;
};

/// A read-only matrix whose entry (i, j) is data[i * row_stride + j * col_stride].
struct StridedView {
  const double* data;
  std::size_t row_stride;
  std::size_t col_stride;
};

/// Intervals of the real line. A width is given too, because high - low may have lost its digits.
struct IntervalArrays {
  const double* low;
  const double* high;
  const double* width;
};

/// In lane i, the sum over r < count of exp(intercept + slope z), both taken at [r * stride + i].
struct ExponentialRows {
  const double* intercept;
  const double* slope;
  std::size_t stride;
  std::size_t count;
};

/// An asset's log price x at one date, beside a basket's geometric mean. Given the clock T and the
/// mean's noise W, it is normal about trend + theta T + loading W, with the variance `variance` T.
/// That centre lies offset + excess_theta T + excess_loading W above the log of the mean.
struct AssetBesideMean {
  double share;
  double trend;
  double theta;
  double loading;
  double variance;
  double offset;
  double excess_theta;
  double excess_loading;
};

template <class Entry>
struct ComplexArrays {
  Entry* real;
  Entry* imag;
};

/// The terms of options, with a sign of 1 for a call and -1 for a put.
template <class Column>
struct OptionTerms {
  Column strike;
  Column maturity;
  Column sign;
  Column spot;
  Column rate;
  Column dividend;
};

/// Today's values of what an option exchanges; the log of the first over the second, and its size;
/// and the value of exercising for certain, if positive. Where the terms are not allowed, that last
/// is NaN and the others are harmless.
template <class Column>
struct OptionLegs {
  Column asset;
  Column cash;
  Column moneyness;
  Column distance;
  Column intrinsic;
};

/// A point of a contour. At the log strike k its term is exp(exponent - offset k), in real and
/// imaginary parts, with the relative error noise[0] + noise[1] |k|.
struct ContourNode {
  double exponent[2];
  double offset[2];
  double noise[2];
  /// How much the real part counts in the term's size.
  double real_share;
};

/// Each node has a complex factor for each of `entries` integrals.
struct ContourNodes {
  const ContourNode* nodes;
  const double* factors;
  std::size_t count;
  std::size_t entries;
};

constexpr std::size_t kMostSobolPoints = 256;

enum class Elementary {
  exp,
  log,
  expm1,
  log1p,
  log_rest,  // log(1 - exp(x)); -inf from 0 on
  softplus,  // log(1 + exp(x))
  // These four take log z to the log of:
  log_log1p,   // log(1 + z)
  log_expm1,   // exp(z) - 1
  log_hazard,  // -log(1 - z)
  log_chance,  // 1 - exp(-z)
  log_normal_cdf,
  normal_depth,  // the x >= 0 at which the normal's tail has this log
};

struct Kernels {
  /// Odd multiples of 2^-53 in (0, 1).
  void (*uniforms)(RandomState& state, std::size_t n, double* out);
  /// Standard normals. They end at 8.57; estimators reach further by tilting.
  void (*normals)(RandomState& state, std::size_t n, double* out);
  /// Gamma variates of any positive shape. One below 1e-307 times `scale` comes back as 0.
  void (*gammas)(RandomState& state, double shape, double scale, std::size_t n, double* out);
  /// Inverse Gaussian variates from 1 / mean (0 gives the Lévy law) and sqrt(shape).
  void (*inverse_gaussians)(RandomState& state, double inverse_mean, double root_shape,
                            std::size_t n, double* out);

  /// One coordinate of the Sobol points [first, first + n), scrambled by the two keys. The digits
  /// of `directions` run from the lowest bit up. n is a power of two that divides `first`.
  void (*sobol_points)(const std::uint32_t* directions, std::uint32_t first, std::size_t n,
                       std::uint64_t key, std::uint64_t other_key, double* out);

  /// The standard normal law on intervals: the log of its mass, its moments, and its quantiles at
  /// levels in (0, 1). Far out the variance has about four digits.
  void (*normal_log_masses)(std::size_t n, IntervalArrays intervals, double* log_mass);
  void (*truncated_moments)(std::size_t n, IntervalArrays intervals, double* mean,
                            double* variance);
  void (*truncated_quantiles)(std::size_t n, IntervalArrays intervals, const double* levels,
                              double* quantile, double* log_mass);
  void (*normal_quantiles)(std::size_t n, const double* levels, double* out);

  /// The largest (side 1) or least (side -1) z at which the sum is exp(log_level), from a start in
  /// `z` that lies beyond it or where all slopes have one sign. Without one, -side inf.
  void (*exponential_roots)(std::size_t n, ExponentialRows rows, double log_level, double side,
                            double* z);
  /// out += sign exp(log_factor) E[the sum at Z; low < Z < high], for a standard normal Z.
  void (*add_partial_means)(std::size_t n, ExponentialRows rows, const double* low,
                            const double* high, const double* log_factor, double sign, double* out);

  /// With y the asset's distance above the mean if W were `shifted`: out += its share of
  /// y^2 / 2 + y^3 / 6, less the expectation of that given T and W.
  void (*add_dispersion)(std::size_t n, const AssetBesideMean& asset, const double* x,
                         const double* clock, const double* noise, const double* shifted,
                         double* out);

  /// Allowed terms have a maturity from 0 to `latest`, and rates no larger in size than `fastest`.
  void (*discount_legs)(std::size_t n, const OptionTerms<const double*>& terms, double latest,
                        double fastest, const OptionLegs<double*>& legs);
  /// The price out of the money on a lognormal asset (Black 1976), over the lesser of forward and
  /// strike, as amount exp(log_unit). `distance` is |log(strike / forward)|.
  void (*time_values)(std::size_t n, const double* distance, const double* deviation,
                      double* log_unit, double* amount);
  /// The deviation at which its log is `log_value` < 0, and its slope there in logs.
  void (*implied_deviations)(std::size_t n, const double* distance, const double* log_value,
                             double* deviation, double* elasticity);
  /// Each integral has three rows of `totals`, to which it adds the imaginary parts of the terms
  /// times their factors, their sizes, and their errors.
  void (*add_contour_terms)(std::size_t n, const double* log_strikes, const ContourNodes& nodes,
                            double* totals, std::size_t stride);

  /// Multiplies `values` by `factors`, whose two parts are first scaled.
  void (*multiply_complex)(std::size_t n, ComplexArrays<const double> factors, double real_scale,
                           double imag_scale, ComplexArrays<double> values);
  /// The Fourier transform of each column of a rows by width array, with frequencies in
  /// bit-reversed order; or its unscaled inverse. roots[k] is exp(-2 pi i k / rows), and kLanes
  /// divides `width`.
  void (*transform_columns)(std::size_t rows, std::size_t width, ComplexArrays<const double> roots,
                            bool inverse, ComplexArrays<double> values);
  /// Lagrange's cubic through the four entries of `table` nearest to each fractional index.
  void (*interpolate_cubic)(std::size_t n, const double* positions, const double* table,
                            std::size_t length, double* out);

  /// Six rows of `out` get each mass's shares, by quintic B-splines, of the nodes from two before
  /// its cell to three after; and a seventh gets that cell.
  void (*spline_shares)(std::size_t n, const double* positions, const double* masses, double* out,
                        std::size_t stride);

  /// It touches whole groups of kLanes values only, and NaN gives NaN.
  void (*elementary)(Elementary function, std::size_t n, const double* x, double* out);
  /// exp(x + shift). Results below 4e-308 are 0.
  void (*exp)(std::size_t n, const double* x, double shift, double* out);
  void (*log)(std::size_t n, const double* x, double* out);
  /// out[i] = log of the sum over r < count of exp(rows[r * stride + i] + shifts[r]).
  void (*log_sum_exp)(std::size_t n, const double* rows, std::size_t stride, const double* shifts,
                      std::size_t count, double* out);

  /// One step of a path: out = previous + shift + slope clock + scale sqrt(clock) normal.
  void (*step)(std::size_t n, const double* previous, const double* clock, const double* normal,
               double shift, double slope, double scale, double* out);

  /// Exact: y += factor x.
  void (*add_scaled)(std::size_t n, double factor, const double* x, double* y);
  /// Exact: (x, y) becomes (cosine x + sine y, cosine y - sine x).
  void (*rotate)(std::size_t n, double cosine, double sine, double* x, double* y);
  /// Exact: the sum of x[i] y[i].
  double (*dot)(std::size_t n, const double* x, const double* y);
  /// Exact: c += factor a b, where a is rows by inner and b is inner by cols.
  void (*add_product)(std::size_t rows, std::size_t cols, std::size_t inner, double factor,
                      StridedView a, const double* b, std::size_t b_stride, double* c,
                      std::size_t c_stride);
  /// Exact; -inf when n is 0.
  double (*largest)(std::size_t n, const double* x);
  /// Exact; n >= 1.
  Summary (*summarise)(std::size_t n, const double* x);
};

extern const Kernels baseline_kernels;
extern const Kernels avx2_kernels;
extern const Kernels avx512_kernels;

/// The kernels of instruction_set().
const Kernels& kernels();

}  // namespace fartail::detail
