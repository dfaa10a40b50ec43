// The product is log-concave in the factors (Prékopa 1973), so it has one peak. The sampler starts
// from Laplace's approximation there, and pilot runs then match its moments. A Student vector has
// the log of its radius as a last variable.
#include "gaussian/factor_box.hpp"

#include "covariance/factor_programme.hpp"
#include "engine/estimates.hpp"
#include "engine/weighted.hpp"
#include "numerics/checks.hpp"
#include "numerics/density.hpp"
#include "numerics/quadrature.hpp"
#include "numerics/student.hpp"
#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// Up to this many rows, or this many for each factor, the dense matrix serves as well. So it does
// up to the third number if some row is nearly fixed by the factors, below the fourth's own
// deviation.
constexpr std::size_t kMostRowsKeptDense = 32;
constexpr std::size_t kRowsPerFactor = 4;
constexpr std::size_t kMostSharpRowsKeptDense = 1000;
constexpr double kSharpOwn = 0.05;
// The peak is sought with no own deviation below this, since a wall has no slope.
constexpr double kLeastPeakOwn = 1e-3;
// A row with none at all is an indicator, and gets this one.
constexpr double kWallOwn = 1e-100;
constexpr int kMostPeakSteps = 100;
constexpr double kSettledPeak = 1e-6;
constexpr double kOneFactorTolerance = 1e-10;
// The proposal's components: their shares, and their widths in deviations. The wide ones cover the
// side on which the product flattens out.
constexpr double kWidthShares[] = {0.88, 0.1, 0.02};
constexpr double kWidths[] = {1.0, 1.8, 5.0};
// Pilots of so many blocks are repeated, up to the second number of times, until this share of
// their samples is effective.
constexpr std::size_t kMatchingBlocks = 8;
constexpr std::size_t kMostMatchings = 8;
constexpr double kGoodEffectiveShare = 0.6;
// Above this share, a pilot's own noise would do more harm than good.
constexpr double kNearlyAllEffective = 0.85;
// The radius stays a double.
constexpr double kLeastBoxLogRadius = -700.0;
// A pilot's moments count against those before it as its effective samples do against this many
// for each variable.
constexpr double kPriorSamples = 8.0;

class FactorIntegrand {
 public:
  explicit FactorIntegrand(StandardBox box) : box_(std::move(box)) {
    if (box_.df) student_.emplace(*box_.df);
  }

  const Factors& form() const { return *box_.covariance.factor_form(); }
  std::size_t factors() const { return form().loadings.rows(); }
  std::size_t variables() const { return factors() + (box_.df ? 1 : 0); }
  const std::optional<double>& df() const { return box_.df; }

  /// Adds the log integrand at the n <= kBatch columns of `points`.
  void add_logs(std::size_t n, const Panel& points, double* out) const {
    double radius[kBatch];
    for (std::size_t p = 0; p < n; ++p) {
      radius[p] = df() ? std::exp(points.row(factors())[p]) : 1.0;
      out[p] += student_ ? student_->log_radius_density(points.row(factors())[p]) : 0.0;
      for (std::size_t f = 0; f < factors(); ++f)
        out[p] -= 0.5 * square(points.row(f)[p]) + kLogRootTwoPi;
    }
    Panel means(kBatch, kBatch);
    Intervals intervals(kBatch);
    Buffer logs(kBatch);
    for (std::size_t first = 0; first < box_.size(); first += kBatch) {
      const std::size_t rows = std::min(kBatch, box_.size() - first);
      std::fill_n(means.row(0), rows * means.stride(), 0.0);
      kernels().add_product(rows, n, factors(), 1.0,
                            {form().loadings.data() + first, 1, box_.size()}, points.row(0),
                            points.stride(), means.row(0), means.stride());
      for (std::size_t i = first; i < first + rows; ++i) {
        const double inverse = 1.0 / std::max(form().own[i], kWallOwn);
        for (std::size_t p = 0; p < n; ++p)
          intervals.set(p, given(i, means.row(i - first)[p], radius[p], inverse));
        kernels().normal_log_masses(n, intervals.arrays(), logs.data());
        kernels().add_scaled(n, 1.0, logs.data(), out);
      }
    }
  }

  struct Mode {
    Vector factors;
    /// The Cholesky factor of the curvature, and Laplace's approximation to the log integral.
    Matrix root;
    double log_mass;
  };
  /// At one radius, by Newton's method.
  Mode peak(double log_radius, Vector start) const {
    const std::size_t d = box_.size();
    Intervals intervals(d);
    Panel moments(2, d);
    const auto inverse = [this](std::size_t i) {
      return 1.0 / std::max(form().own[i], kLeastPeakOwn);
    };
    const auto height = [&, radius = std::exp(log_radius)](const Vector& at) {
      Vector means(d, 0.0);
      for (std::size_t f = 0; f < at.size(); ++f)
        kernels().add_scaled(d, at[f], form().loadings.row(f), means.data());
      for (std::size_t i = 0; i < d; ++i) intervals.set(i, given(i, means[i], radius, inverse(i)));
      kernels().normal_log_masses(d, intervals.arrays(), moments.row(0));
      return std::accumulate(moments.row(0), moments.row(0) + d, -0.5 * dot(at, at));
    };
    Mode found{std::move(start), {}, 0.0};
    found.log_mass = height(found.factors);
    for (int count = 0; count < kMostPeakSteps; ++count) {
      check_cancelled();
      kernels().truncated_moments(d, intervals.arrays(), moments.row(0), moments.row(1));
      Vector pulls(d);
      Vector weights(d);
      for (std::size_t i = 0; i < d; ++i) {
        pulls[i] = moments.row(0)[i] * inverse(i);
        weights[i] = std::max(1.0 - moments.row(1)[i], 0.0) * square(inverse(i));
      }
      Vector gradient = matrix_times(form().loadings, pulls);
      add_scaled(-1.0, found.factors, gradient);
      Vector step = gradient;
      found.root = factor_hessian(form().loadings, weights);
      const auto gains = [&](Vector trial) {
        const double value = height(trial);
        if (!(value > found.log_mass)) return false;
        found = {std::move(trial), std::move(found.root), value};
        return true;
      };
      if (!solve_positive_definite(found.root, step) || !(dot(gradient, step) > kSettledPeak) ||
          !backtrack(Vector(found.factors), step, 40, gains))
        break;
    }
    for (std::size_t f = 0; f < factors(); ++f) found.log_mass -= std::log(found.root(f, f));
    return found;
  }

 private:
  Interval given(std::size_t i, double mean, double radius, double inverse) const {
    const Interval& bounds = box_.intervals[i];
    const double scale = std::max(radius, std::numeric_limits<double>::min());
    return {(bounds.low * scale - mean) * inverse, (bounds.high * scale - mean) * inverse,
            bounds.width * scale * inverse};
  }

  StandardBox box_;
  std::optional<Student> student_;
};

/// A scale mixture of normals about `centre_`, whose narrowest has the covariance root_' root_.
class FactorProposal {
 public:
  explicit FactorProposal(const StandardBox& box) : integrand_(box), rows_(box.size()) {
    start_at_peak();
    for (std::size_t round = 0; round < kMostMatchings && !match_moments(round); ++round)
      check_cancelled();
  }

  struct Scratch {
    explicit Scratch(const FactorProposal& law)
        : normals(law.centre_.size(), kBatch), points(normals) {}
    Panel normals;
    Panel points;
  };

  double cost() const { return 30.0 + rows_ * (4.0 + integrand_.factors() / 50.0); }

  void draw(const Block& block, Scratch& scratch, double* log_weights) const {
    const std::size_t m = centre_.size();
    const SobolPoints sobol = quasi_random_points(block);
    double width[kBatch + kPadding];
    double squares[kBatch] = {};
    sobol.coordinate(0, width);
    for (std::size_t p = 0; p < kBatch; ++p)
      width[p] = kWidths[(width[p] > kWidthShares[0] ? 1 : 0) +
                         (width[p] > 1.0 - kWidthShares[2] ? 1 : 0)];
    double log_volume = 0.0;
    for (std::size_t f = 0; f < m; ++f) {
      double* normals = scratch.normals.row(f);
      sobol.normals(1 + f, normals);
      for (std::size_t p = 0; p < kBatch; ++p) squares[p] += square(normals[p] *= width[p]);
      std::fill_n(scratch.points.row(f), kBatch, centre_[f]);
      for (std::size_t g = 0; g <= f; ++g)
        kernels().add_scaled(kBatch, root_(g, f), scratch.normals.row(g), scratch.points.row(f));
      log_volume += std::log(root_(f, f)) + kLogRootTwoPi;
    }
    for (std::size_t p = 0; p < kBatch; ++p) {
      double log_density = -kInfinity;
      for (std::size_t c = 0; c < std::size(kWidths); ++c) {
        log_density = log_add(log_density, std::log(kWidthShares[c]) - m * std::log(kWidths[c]) -
                                               0.5 * squares[p] / square(kWidths[c]));
      }
      log_weights[p] = log_volume - log_density;
    }
    integrand_.add_logs(kBatch, scratch.points, log_weights);
  }

 private:
  void start_at_peak() {
    const std::size_t k = integrand_.factors();
    const std::size_t m = integrand_.variables();
    const auto peak_at = [&](double s) { return integrand_.peak(s, Vector(k, 0.0)); };
    double place = 0.0;
    double width = 0.0;
    if (const std::optional<double>& df = integrand_.df()) {
      const Student student(*df);
      Vector grid;
      add_geometric_grid(0.0, 1.0 / std::sqrt(*df + 1.0), -kLeastBoxLogRadius, 4.0, grid);
      const Maximum top = find_maximum(
          [&](double s) {
            return std::fmax(peak_at(s).log_mass + student.log_radius_density(s), -kInfinity);
          },
          kLeastBoxLogRadius, student.largest_log_radius(), grid);
      place = top.place;
      // The widest normal that stays about under the probes.
      for (const auto& [s, value] : top.probes) {
        if (value > top.height - kNegligibleFall / 4)
          width =
              std::max(width, std::abs(s - place) / std::sqrt(2.0 * (top.height - value) + 1.0));
      }
    }
    const FactorIntegrand::Mode peak = peak_at(place);
    centre_ = peak.factors;
    Vector lean(k, 0.0);  // of each variable, over one deviation of the log radius
    if (m > k) {
      lean = centre_;
      add_scaled(-1.0, peak_at(place - width).factors, lean);
      lean.push_back(width);
      centre_.push_back(place);
    }
    cov_ = Matrix(m, m);
    for (std::size_t f = 0; f < m; ++f) {
      if (f < k) cov_(f, f) = 1.0;
      if (f < k) cholesky_solve(k, peak.root.data(), k, cov_.row(f));
      kernels().add_scaled(m, lean[f], lean.data(), cov_.row(f));
    }
    root_ = cov_;
    if (cholesky_upper(m, root_.data(), m) < m)
      reject("cov leaves the box too narrow for its factors to be sampled");
  }

  /// Says whether the proposal was good enough already.
  bool match_moments(std::size_t round) {
    const std::size_t m = centre_.size();
    constexpr std::size_t kCount = kMatchingBlocks * kBatch;
    Scratch scratch(*this);
    Buffer weights(kCount);
    Matrix offsets(m, kCount);
    for (std::size_t b = 0; b < kMatchingBlocks; ++b) {
      draw({kPilotSeed + round, b * kScramblings, kBatch}, scratch, weights.data() + b * kBatch);
      for (std::size_t t = 0; t < m * kBatch; ++t)
        offsets(t / kBatch, b * kBatch + t % kBatch) =
            scratch.points.row(t / kBatch)[t % kBatch] - centre_[t / kBatch];
    }
    const double log_total = log_sum(weights.data(), kCount);
    if (!std::isfinite(log_total)) return true;
    kernels().exp(kCount, weights.data(), -log_total, weights.data());
    const double effective = 1.0 / kernels().dot(kCount, weights.data(), weights.data());
    const double trust = effective / (effective + kPriorSamples * m);
    const Vector shares(weights.data(), weights.data() + kCount);
    const Vector mean = matrix_times(offsets, shares);
    Matrix cov = cov_;
    for (std::size_t f = 0; f < m; ++f) {
      for (std::size_t g = f; g < m; ++g) {
        double moment = -trust * mean[f] * mean[g];
        for (std::size_t p = 0; p < kCount; ++p)
          moment += shares[p] * offsets(f, p) * offsets(g, p);
        cov(f, g) += trust * (moment - cov(f, g));
      }
    }
    Matrix root = cov;
    if (effective > kNearlyAllEffective * kCount || cholesky_upper(m, root.data(), m) < m)
      return true;
    add_scaled(trust, mean, centre_);
    cov_ = std::move(cov);
    root_ = std::move(root);
    return effective > kGoodEffectiveShare * kCount;
  }

  FactorIntegrand integrand_;
  std::size_t rows_;
  Vector centre_;
  Matrix cov_;
  Matrix root_;
};

bool has_sharp_row(const Factors& form) {
  return *std::min_element(form.own.begin(), form.own.end()) < kSharpOwn;
}

}  // namespace

bool takes_factors(const Covariance& covariance) {
  const Factors* form = covariance.factor_form();
  const std::size_t d = covariance.size();
  return form != nullptr &&
         d > std::max(kMostRowsKeptDense, kRowsPerFactor * form->loadings.rows()) &&
         (d > kMostSharpRowsKeptDense || !has_sharp_row(*form));
}

std::optional<Estimate> one_factor_probability(const StandardBox& box) {
  const FactorIntegrand integrand(box);
  if (integrand.variables() != 1 || box.df || has_sharp_row(integrand.form())) return std::nullopt;
  const FactorIntegrand::Mode peak = integrand.peak(0.0, {0.0});
  Panel points(1, kBatch);
  const auto function = [&](std::size_t n, const double* x, double* out) {
    check_cancelled();
    for (std::size_t p = 0; p < n; ++p) points.row(0)[p] = peak.factors[0] + x[p];
    std::fill_n(out, n, 0.0);
    integrand.add_logs(n, points, out);
  };
  // It falls at least as fast as the factor's own density, and each row makes it steeper.
  const double range = 2.0 * std::sqrt(kNegligibleFall);
  const LogIntegral found = log_integral_of_peak(
      function, {-range, range, kSharpOwn / std::sqrt(box.size())}, kOneFactorTolerance);
  const double rounding =
      4.0 * kEpsilon * (box.size() + std::sqrt(box.size()) * std::abs(found.log_value));
  return estimate_within("quadrature", std::min(found.log_value, 0.0), found.rel_error + rounding);
}

Sampler factor_box_sampler(const StandardBox& box) {
  return weighted_sampler("conditional", std::make_shared<const FactorProposal>(box));
}

}  // namespace fartail::detail
