// On the boundary B the put is worth 1 - B. With t left, and Black's d for the time s and the ratio
// B(t) / B(t - s), that says B(t) D = N, where
//   N = exp(-rate t) Phi(d_-) + rate times the integral of exp(-rate s) Phi(d_-) over s < t,
// and D is the same in the yield and d_+. Both ends of the integral have a square root, which
// s = t sin^2(angle) takes away.
#include "routes/exercise_boundary.hpp"

#include <numeric>

namespace fartail::detail {
namespace {

// The fixed point B = N / D converges slowly but from afar, so a guess first takes so many steps.
constexpr int kFixedPointSteps = 4;
constexpr int kMostBoundarySteps = 24;
// A Newton step changes no fall by more than this share.
constexpr double kLargestFallChange = 0.5;
// Where the yield exceeds the rate, the boundary first falls by this many deviations (Evans, Kuske
// and Keller 2002).
constexpr double kParabolicFall = 0.64;

/// Gaussian elimination with partial pivoting. Each of the n rows holds n coefficients and two
/// right sides, which become the solutions.
void eliminate_boundary_system(std::size_t n, Panel& rows) {
  for (std::size_t k = 0; k < n; ++k) {
    std::size_t pivot = k;
    for (std::size_t i = k + 1; i < n; ++i) {
      if (std::abs(rows.row(i)[k]) > std::abs(rows.row(pivot)[k])) pivot = i;
    }
    double* own = rows.row(k);
    if (pivot != k) std::swap_ranges(own, own + n + 2, rows.row(pivot));
    const double inverse = 1.0 / own[k];
    for (std::size_t j = k; j < n + 2; ++j) own[j] *= inverse;
    for (std::size_t i = 0; i < n; ++i) {
      if (i != k) kernels().add_scaled(n + 2 - k, -rows.row(i)[k], own + k, rows.row(i) + k);
    }
  }
}

/// The terms of the equations: for each node, the rule's points and then the term of expiry.
class BoundaryTerms {
 public:
  BoundaryTerms(const LognormalPut& put, const Vector& roots, const LadderRule& rule)
      : each(rule.size + 1),
        count(each * roots.size()),
        basis(roots.size(), count),
        later_roots(count),
        put_(put),
        rows_(kRows, count) {
    for (std::size_t j = 0; j < each; ++j) {
      const double angle = 0.5 * kPi * (j < rule.size ? rule.nodes[j] : 1.0);
      const double sine = std::sin(angle);
      const double cosine = j < rule.size ? std::cos(angle) : 0.0;
      for (std::size_t i = 0; i < roots.size(); ++i) {
        const std::size_t p = i * each + j;
        const double left = put.maturity * square(roots[i]);
        const double time = left * square(sine);
        later_roots[p] = roots[i] * cosine;
        rows_.row(kTime)[p] = time;
        rows_.row(kDeviation)[p] = put.sigma * std::sqrt(time);
        rows_.row(kCash)[p] = -put.rate * time;
        rows_.row(kAsset)[p] = -put.yield * time;
        rows_.row(kWeight)[p] = j < rule.size ? kPi * rule.weights[j] * left * sine * cosine : 0.0;
      }
    }
    for (const Row row : {kCash, kAsset}) kernels().exp(count, rows_.row(row), 0.0, rows_.row(row));
    for (std::size_t p = 0; p < count; ++p) {
      const double weight = rows_.row(kWeight)[p];
      rows_.row(kCash)[p] *= weight > 0.0 ? put.rate * weight : 1.0;
      rows_.row(kAsset)[p] *= weight > 0.0 ? put.yield * weight : 1.0;
    }
  }

  void evaluate(const Vector& falls) {
    const Kernels& kernel = kernels();
    double* later = rows_.row(kLaterFall);
    std::fill_n(later, count, 0.0);
    for (std::size_t m = 0; m < falls.size(); ++m)
      kernel.add_scaled(count, square(falls[m]), basis.row(m), later);
    for (std::size_t i = 0; i < falls.size(); ++i) {
      // The last term's strike is 1, and not the boundary at expiry.
      const std::size_t last = (i + 1) * each - 1;
      for (std::size_t p = i * each; p <= last; ++p) {
        later[p] = p == last ? put_.log_last_boundary() : std::sqrt(std::max(later[p], 0.0));
        const double deviation = rows_.row(kDeviation)[p];
        const double carry = (put_.rate - put_.yield) * rows_.row(kTime)[p];
        const double d = (later[p] - falls[i] + carry) / deviation - 0.5 * deviation;
        rows_.row(kDistance)[p] = d;
        rows_.row(kCashChance)[p] = d;
        rows_.row(kAssetChance)[p] = d + deviation;
        rows_.row(kCashDensity)[p] = -0.5 * square(d);
        rows_.row(kAssetDensity)[p] = -0.5 * square(d + deviation);
      }
    }
    for (const Row row : {kCashChance, kAssetChance}) {
      kernel.elementary(Elementary::log_normal_cdf, count, rows_.row(row), rows_.row(row));
      kernel.exp(count, rows_.row(row), 0.0, rows_.row(row));
    }
    for (const Row row : {kCashDensity, kAssetDensity})
      kernel.exp(count, rows_.row(row), -kLogRootTwoPi, rows_.row(row));
  }

  /// N and D at a node.
  std::pair<double, double> sides(std::size_t node) const {
    const std::size_t p = node * each;
    return {kernels().dot(each, rows_.row(kCash) + p, rows_.row(kCashChance) + p),
            kernels().dot(each, rows_.row(kAsset) + p, rows_.row(kAssetChance) + p)};
  }

  /// The derivatives of log(B D / N) at a node in each fall; less its value; and less its
  /// derivative in sigma.
  void linearise(std::size_t node, const Vector& falls, double* out) {
    const auto [cash, asset] = sides(node);
    const std::size_t first = node * each;
    double* shares = rows_.row(kWeight) + first;
    double own = 1.0;
    double in_sigma = 0.0;
    for (std::size_t p = first; p < first + each; ++p) {
      const double of_cash = rows_.row(kCash)[p] * rows_.row(kCashDensity)[p] / cash;
      const double of_asset = rows_.row(kAsset)[p] * rows_.row(kAssetDensity)[p] / asset;
      const double deviation = rows_.row(kDeviation)[p];
      const double d = rows_.row(kDistance)[p];
      const double slope = (of_asset - of_cash) / deviation;
      const double later = rows_.row(kLaterFall)[p];
      own += slope;
      in_sigma += (of_cash * (d + deviation) - of_asset * d) / put_.sigma;
      shares[p - first] = later > 0.0 ? slope / later : 0.0;
    }
    for (std::size_t m = 0; m < falls.size(); ++m)
      out[m] = falls[m] * kernels().dot(each, shares, basis.row(m) + first);
    out[node] -= own;
    out[falls.size()] = falls[node] - put_.log_last_boundary() - std::log(asset / cash);
    out[falls.size() + 1] = -in_sigma;
  }

  std::size_t each;
  std::size_t count;
  /// Each node's Lagrange polynomial at the roots of t - s.
  Panel basis;
  Vector later_roots;

 private:
  enum Row : std::uint8_t {
    kTime,
    kDeviation,
    kWeight,
    kCash,
    kAsset,
    kLaterFall,
    kDistance,
    kCashChance,
    kAssetChance,
    kCashDensity,
    kAssetDensity,
    kRows
  };

  const LognormalPut& put_;
  Panel rows_;
};

}  // namespace

ExerciseBoundary::ExerciseBoundary(const LognormalPut& put, std::size_t nodes,
                                   const ExerciseBoundary* coarser)
    : put_(put), fall_slopes_(nodes), is_guessed_(coarser == nullptr) {
  for (std::size_t i = 1; i <= nodes; ++i) {
    const double root = roots_.emplace_back(square(std::sin(0.5 * kPi * i / nodes)));
    const double fall = is_guessed_ ? 0.0 : put.log_last_boundary() - coarser->at(root).first;
    falls_.push_back(fall > 0.0 ? fall : guess(root));
  }
}

// The boundary near expiry, bent towards the perpetual put's.
double ExerciseBoundary::guess(double root) const {
  const auto [rate, yield, sigma, maturity] = put_;
  const double left = maturity * square(root);
  const double deviation = sigma * std::sqrt(left);
  const double gain =
      left * (std::sqrt(8.0 * kPi) * std::max(rate - yield, 0.0) + 4.0 * rate * deviation);
  const double depth = std::sqrt(std::max(2.0 * std::log(deviation / gain), 1.0));
  const double near =
      std::max(kParabolicFall * deviation, depth * deviation + put_.log_last_boundary());
  const double drift = rate - yield - 0.5 * square(sigma);
  const double spread = std::sqrt(square(drift) + 2.0 * rate * square(sigma));
  const double power =
      drift > 0.0 ? (spread + drift) / square(sigma) : 2.0 * rate / (spread - drift);
  const double perpetual = put_.log_last_boundary() + std::log1p(1.0 / power);
  return -perpetual * std::expm1(-near / perpetual);
}

// The barycentric formula. The fall at the root 0 is 0, so that node has no entry.
void ExerciseBoundary::basis_at(double root, double* out) const {
  const std::size_t n = roots_.size();
  const auto node = std::find(roots_.begin(), roots_.end(), root);
  if (root == 0.0 || node != roots_.end()) {
    for (std::size_t m = 0; m < n; ++m) out[m] = roots_[m] == root ? 1.0 : 0.0;
    return;
  }
  for (std::size_t m = 0; m < n; ++m) out[m] = (m % 2 == 0 ? -1.0 : 1.0) / (root - roots_[m]);
  out[n - 1] *= 0.5;
  const double scale = 1.0 / std::accumulate(out, out + n, 0.5 / root);
  for (std::size_t m = 0; m < n; ++m) out[m] *= scale;
}

std::pair<double, double> ExerciseBoundary::at(double root) const {
  double basis[LadderRule::kMostNodes];
  basis_at(root, basis);
  double squared = 0.0;
  double slope = 0.0;
  for (std::size_t m = 0; m < falls_.size(); ++m) {
    squared += basis[m] * square(falls_[m]);
    slope += basis[m] * falls_[m] * fall_slopes_[m];
  }
  const double fall = std::sqrt(std::max(squared, 0.0));
  return {put_.log_last_boundary() - fall, fall > 0.0 ? -slope / fall : 0.0};
}

bool ExerciseBoundary::solve(const LadderRule& rule, double settled) {
  const std::size_t n = roots_.size();
  BoundaryTerms terms(put_, roots_, rule);
  for (std::size_t p = 0; p < terms.count; ++p) {
    double basis[LadderRule::kMostNodes];
    basis_at(terms.later_roots[p], basis);
    for (std::size_t m = 0; m < n; ++m) terms.basis.row(m)[p] = basis[m];
  }
  for (int step = 0; is_guessed_ && step < kFixedPointSteps; ++step) {
    terms.evaluate(falls_);
    for (std::size_t i = 0; i < n; ++i) {
      const auto [cash, asset] = terms.sides(i);
      const double fall = put_.log_last_boundary() + std::log(asset / cash);
      if (fall > 0.0) falls_[i] = fall;
    }
  }
  Panel system(n, n + 2);
  for (int step = 0; step < kMostBoundarySteps; ++step) {
    terms.evaluate(falls_);
    for (std::size_t i = 0; i < n; ++i) terms.linearise(i, falls_, system.row(i));
    eliminate_boundary_system(n, system);
    double largest = 0.0;
    for (std::size_t i = 0; i < n; ++i) {
      const double change = system.row(i)[n];
      if (!std::isfinite(change)) return false;
      const double most = kLargestFallChange * falls_[i];
      falls_[i] += std::clamp(change, -most, most);
      fall_slopes_[i] = system.row(i)[n + 1];
      largest = std::max(largest, std::abs(change));
    }
    if (largest < settled * falls_.back()) return true;
  }
  return false;
}

}  // namespace fartail::detail
