#include "joint/exceedances.hpp"

#include <numeric>
#include <set>

#include "numerics/checks.hpp"
#include "numerics/gamma_function.hpp"

namespace fartail::detail {
namespace {

// Each subset needs a proposal, and each hint a climb, so these keep the preparation to seconds.
constexpr std::size_t kMostSubsets = 5000;
constexpr std::size_t kMostHints = 300;
constexpr double kSearchWork = 2e5;  // about a fifth of a second
// Sectors under one factor leave so little to sample that only a few subsets could do better.
constexpr double kBriefSearchWork = 2e3;
// A factor with a smaller variance than this, over all coordinates, hardly moves the event.
constexpr double kWeakFactor = 0.01;
// With up to this many subsets, or a pilot this good, the other estimator is not worth preparing.
constexpr std::size_t kFewSubsets = 30;
constexpr double kGoodPilot = 4e-3;
// Gaussian subsets whose value exceeds the least by this, and by twice the log of their number,
// hold about exp(-25) of the probability between them.
constexpr double kNegligibleValue = 50.0;

/// Each coordinate with the k - 1 others that are likeliest to follow it over their bounds.
std::vector<Subset> neighbourhoods(const Exceedances& event) {
  const std::size_t d = event.size();
  std::set<Subset> found;
  for (std::size_t i = 0; i < d; i += 1 + d / kMostHints) {
    const auto shortfall = [&](std::size_t j) {
      const double rho = event.covariance(i, j);
      const double gap = event.bounds[j] - rho * std::max(event.bounds[i], 0.0);
      return std::pair(j == i ? -kInfinity : gap / std::sqrt(1.0 + 1e-9 - rho * rho),
                       (j + d - i) % d);
    };
    Subset order(d);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](auto a, auto b) { return shortfall(a) < shortfall(b); });
    order.resize(event.k);
    std::sort(order.begin(), order.end());
    found.insert(order);
  }
  return {found.begin(), found.end()};
}

bool is_about_one(const Matrix& factors) {
  return factors.rows() == 1 ||
         kernels().dot(factors.cols(), factors.row(1), factors.row(1)) < kWeakFactor;
}

struct Piloted {
  explicit Piloted(Sampler chosen)
      : sampler(std::move(chosen)), pilot(pilot_estimate(sampler, 2)) {}
  bool is_good(double error) const { return pilot.converged && pilot.rel_error < error; }
  double time() const { return sampler.cost * square(pilot.rel_error); }

  Sampler sampler;
  Estimate pilot;
};

std::vector<Subset> hints_from(const Exceedances& event, std::vector<Subset> likeliest) {
  likeliest.resize(std::min(likeliest.size(), kMostHints / 3));
  for (Subset& subset : neighbourhoods(event)) likeliest.push_back(std::move(subset));
  return likeliest;
}

/// The first cannot miss as many ways for the event to happen, so it has the benefit of any doubt:
/// the second must agree with it to four standard errors, and be twice as fast.
Piloted better_of(const Piloted& safer, const Piloted& other) {
  const bool agree = std::abs(other.pilot.log_value - safer.pilot.log_value) <
                     4.0 * std::hypot(other.pilot.rel_error, safer.pilot.rel_error);
  return agree && other.pilot.converged && 2.0 * other.time() < safer.time() ? other : safer;
}

std::optional<Piloted> try_factors(const Exceedances& event, const std::vector<Subset>& subsets) {
  const std::vector<Subset> hints = hints_from(event, subsets);
  std::optional<Piloted> sectored;
  if (const auto& model = event.by_sector) {
    sectored.emplace(by_factors(event, model->common, model->sectors, hints));
    if (sectored->is_good(4.0 * kGoodPilot)) return sectored;
  }
  const auto factors = event.covariance.factors();
  if (!factors) return sectored;
  Piloted factored(by_factors(event, *factors, {}, hints));
  return sectored ? better_of(*sectored, factored) : factored;
}

}  // namespace

StandardBox Exceedances::orthant(const Subset& subset) const {
  StandardBox box{covariance.subset(subset), {}, df};
  for (const std::size_t i : subset) box.intervals.push_back({bounds[i], kInfinity});
  return box;
}

Sampler exceedance_sampler(const Exceedances& event) {
  const auto d = static_cast<double>(event.size());
  const double log_count =
      log_gamma(d + 1.0) - log_gamma(event.k + 1.0) - log_gamma(d - event.k + 1.0);
  // A Student subset is never negligible.
  const double margin = event.df ? kInfinity : kNegligibleValue + 2.0 * log_count;
  const auto& model = event.by_sector;
  const bool is_nested = model && is_about_one(model->common.loadings);
  SubsetSearch search(event.covariance.correlation(), event.bounds,
                      is_nested ? kBriefSearchWork : kSearchWork);
  const auto found = search.run(event.k, margin, kMostSubsets);
  std::vector<Subset> subsets;
  for (const auto& entry : found.subsets) subsets.push_back(entry.second);
  if (found.is_complete && subsets.size() <= kFewSubsets) return by_subsets(event, subsets);
  if (is_nested)
    return by_factors(event, model->common, model->sectors, hints_from(event, subsets));

  // A Student subset takes long to prepare, so with many of those the factors go first.
  std::optional<Piloted> listed;
  if (found.is_complete && !(event.df && subsets.size() > 10 * kFewSubsets)) {
    listed.emplace(by_subsets(event, subsets));
    if (listed->is_good(kGoodPilot)) return listed->sampler;
  }
  const std::optional<Piloted> factored = try_factors(event, subsets);
  if (found.is_complete && !listed && !(factored && factored->is_good(4.0 * kGoodPilot)))
    listed.emplace(by_subsets(event, subsets));
  if (!factored) {
    if (listed) return listed->sampler;
    reject(
        "method 'auto' needs a positive definite corr where so many subsets matter; try 'plain'");
  }
  if (!listed) return factored->sampler;
  return better_of(*listed, *factored).sampler;
}

}  // namespace fartail::detail
