#include "gaussian/box_samplers.hpp"
#include "joint/factor_ways.hpp"
#include "joint/radius_law.hpp"
#include "numerics/checks.hpp"
#include "random/categorical.hpp"

namespace fartail::detail {
namespace {

// A pilot's estimate of a sub-event, less this many of its standard errors, is a lower bound.
constexpr double kPilotErrors = 5.0;

/// A mixture whose components are the prior, with the factors and the log radius moved to a centre.
class FactorLaw {
 public:
  FactorLaw(FactorEvent event, const Ways& ways)
      : event_(std::move(event)), centres_(ways.centres.size(), event_.rank()) {
    Vector shares;
    for (std::size_t c = 0; c < centres_.rows(); ++c) {
      const Vector& place = ways.centres[c].place;
      std::copy_n(place.data(), event_.rank(), centres_.row(c));
      shares.push_back(std::exp(ways.log_weights[c]));
      shifts_.push_back(ways.log_weights[c] -
                        0.5 * kernels().dot(event_.rank(), place.data(), place.data()));
      if (event_.df) log_radii_.push_back(place.back() / radius_precision(*event_.df));
    }
    choice_ = Categorical(shares);
    if (event_.df) radius_.emplace(*event_.df, 0.0, [](double /*s*/) { return 0.0; });
  }
  FactorLaw(const FactorLaw&) = delete;
  FactorLaw& operator=(const FactorLaw&) = delete;

  double cost() const {
    return 20.0 + FactorChance(event_).cost() + centres_.rows() * (1.0 + event_.rank() / 50.0);
  }

  struct Scratch {
    explicit Scratch(const FactorLaw& law)
        : chance(law.event_), by_centre(law.centres_.rows(), kBatch) {}
    FactorChance chance;
    Panel by_centre;
    Buffer logs{kBatch};
  };

  void draw(const Block& block, Scratch& scratch, double* out) const {
    auto& [chance, by_centre, logs] = scratch;
    const SobolPoints points = quasi_random_points(block);
    std::size_t dimension = 0;
    std::size_t picks[kBatch] = {};
    std::fill_n(out, kBatch, 0.0);
    std::fill_n(by_centre.row(0), centres_.rows() * by_centre.stride(), 0.0);
    if (centres_.rows() > 1) {
      points.coordinate(dimension++, logs.data());
      for (std::size_t i = 0; i < kBatch; ++i) picks[i] = choice_.pick(logs[i]);
    }
    if (radius_) {
      points.coordinate(dimension++, chance.radii.data());
      radius_->draw(kBatch, chance.radii.data(), out);
      move_radii(picks, scratch);
    }
    for (std::size_t f = 0; f < event_.rank(); ++f) {
      points.normals(dimension++, chance.x.row(f));
      for (std::size_t i = 0; i < kBatch; ++i) chance.x.row(f)[i] += centres_(picks[i], f);
    }
    for (std::size_t s = 0; s < event_.sectors.size(); ++s)
      points.coordinate(dimension++, chance.offsets.row(s));
    // The log of the mixture's density over the prior's.
    kernels().add_product(centres_.rows(), kBatch, event_.rank(), 1.0,
                          {centres_.data(), event_.rank(), 1}, chance.x.row(0), chance.x.stride(),
                          by_centre.row(0), by_centre.stride());
    kernels().log_sum_exp(kBatch, by_centre.row(0), by_centre.stride(), shifts_.data(),
                          centres_.rows(), logs.data());
    kernels().add_scaled(kBatch, -1.0, logs.data(), out);
    chance.evaluate(kBatch, logs.data());
    kernels().add_scaled(kBatch, 1.0, logs.data(), out);
  }

 private:
  /// Scales radii from the prior by their centre's, and writes each centre's log density ratio.
  void move_radii(const std::size_t* picks, Scratch& scratch) const {
    const double df = event_.df.value_or(0.0);
    Vector& radii = scratch.chance.radii;
    for (std::size_t i = 0; i < kBatch; ++i) {
      const double s = std::log(radii[i]) + log_radii_[picks[i]];
      radii[i] = std::exp(std::max(s, kLeastLogRadius));
      for (std::size_t c = 0; c < log_radii_.size(); ++c) {
        // The radius squared less its square over the centre's, which could overflow on its own.
        const double squares =
            std::exp(2.0 * (s - log_radii_[c])) * std::expm1(2.0 * log_radii_[c]);
        scratch.by_centre.row(c)[i] = df * (0.5 * squares - log_radii_[c]);
      }
    }
  }

  FactorEvent event_;
  Matrix centres_;
  Vector log_radii_;
  Vector shifts_;
  Categorical choice_;
  std::optional<RadiusLaw> radius_;
};

double log_lower_bound_from(const StandardBox& orthant) {
  const Estimate pilot = pilot_estimate(minimax_sampler(propose(orthant), 0), 1);
  const double doubt = kPilotErrors * pilot.rel_error;
  return pilot.converged && doubt < 1.0 ? pilot.log_value + std::log1p(-doubt) : -kInfinity;
}

}  // namespace

Sampler by_factors(const Exceedances& event, const Factors& factors,
                   const std::vector<Sector>& sectors, const std::vector<Subset>& hints) {
  // The factors' part of each hint's dominating point.
  std::vector<Vector> starts;
  std::pair<double, std::size_t> best{kInfinity, 0};
  for (std::size_t h = 0; h < hints.size(); ++h) {
    const NearestPoint nearest = event.orthant(hints[h]).nearest();
    best = std::min(best, {nearest.distance, h});
    if (!sectors.empty()) continue;
    Vector& start = starts.emplace_back(factors.loadings.rows());
    for (std::size_t f = 0; f < start.size(); ++f) {
      for (std::size_t j = 0; j < event.k; ++j)
        start[f] += factors.loadings(f, hints[h][j]) * nearest.multipliers[j];
    }
  }
  FactorEvent given(event, factors, sectors);
  const Ways ways = factor_ways(given, starts, best.first);
  if (ways.centres.empty()) reject("x lies too far out for method 'auto'");
  Sampler sampler = weighted_sampler(sectors.empty() ? "factors" : "sectors",
                                     std::make_shared<const FactorLaw>(std::move(given), ways));
  ways.gaps.add_to(sampler);
  if (ways.modes > 1)
    sampler.log_lower_bound = log_lower_bound_from(event.orthant(hints[best.second]));
  return sampler;
}

}  // namespace fartail::detail
