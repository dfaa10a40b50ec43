#include "joint/factor_peaks.hpp"
#include "joint/radius_law.hpp"

namespace fartail::detail {
namespace {

class FactorLaw {
 public:
  FactorLaw(const Exceedances& event, const Factors& factors, const std::vector<Subset>& hints)
      : event_(event, factors) {
    // The factors' part of each hint's dominating point.
    std::vector<Vector> starts;
    double least = kInfinity;
    for (const Subset& hint : hints) {
      const NearestPoint nearest = event.orthant(hint).nearest();
      least = std::min(least, nearest.distance);
      Vector& start = starts.emplace_back(event.size());
      for (std::size_t f = 0; f < start.size(); ++f) {
        for (std::size_t j = 0; j < hint.size(); ++j)
          start[f] += factors.loadings(f, hint[j]) * nearest.multipliers[j];
      }
    }
    const double log_radius = event.df ? typical_log_radius(*event.df, least) : 0.0;
    for (Vector& start : starts) {
      for (double& entry : start) entry *= std::exp(log_radius);
    }
    peaks_ = std::make_unique<FactorPeaks>(event_, std::exp(log_radius), starts);
    found_all_ = peaks_->search_further();
    if (!event.df) return;
    // Many subsets make the event likelier than one does, so the radius is found again.
    const RadiusLaw& radius = fit_radius(*event.df, log_radius);
    starts.insert(starts.begin(), peaks_->places().begin(), peaks_->places().end());
    peaks_ = std::make_unique<FactorPeaks>(event_, std::exp(radius.likeliest_log()), starts);
    found_all_ = peaks_->search_further();
  }
  FactorLaw(const FactorLaw&) = delete;
  FactorLaw& operator=(const FactorLaw&) = delete;

  bool found_all() const { return found_all_; }

  double cost() const {
    const auto d = static_cast<double>(event_.bounds.size());
    const auto peaks = static_cast<double>(peaks_->places().size());
    return 20.0 + peaks + d * (9.0 + event_.k / 6.0 + (d + peaks) / 50.0);
  }

  struct Scratch : FactorPeaks::Batch {
    explicit Scratch(const FactorLaw& law) : Batch(*law.peaks_) {}
  };

  void draw(const Block& block, Scratch& scratch, double* out) const {
    const std::size_t d = event_.bounds.size();
    const SobolPoints points = quasi_random_points(block);
    std::size_t dimension = 0;
    std::fill_n(out, kBatch, 0.0);
    if (radius_) {
      points.coordinate(dimension++, scratch.radii.data());
      radius_->draw(kBatch, scratch.radii.data(), out);
    }
    if (peaks_->places().size() > 1) points.coordinate(dimension++, scratch.levels.data());
    for (std::size_t f = 0; f < d; ++f) points.normals(dimension++, scratch.x.row(f));
    peaks_->draw(scratch, out);
  }

 private:
  const RadiusLaw& fit_radius(double df, double guess) {
    const std::vector<Vector> start{peaks_->places().front()};
    return radius_.emplace(df, guess, [&](double s) {
      // Far above the guess the climb would be long, and the chance is nil.
      return s > guess + 3.0 ? -1e4 - df * (s - guess)
                             : FactorPeaks(event_, std::exp(s), start).log_mass();
    });
  }

  FactorEvent event_;
  bool found_all_ = false;
  std::unique_ptr<FactorPeaks> peaks_;
  std::optional<RadiusLaw> radius_;
};

}  // namespace

Sampler by_factors(const Exceedances& event, const Factors& factors,
                   const std::vector<Subset>& hints) {
  const auto law = std::make_shared<const FactorLaw>(event, factors, hints);
  Sampler sampler = weighted_sampler("factors", law);
  if (!law->found_all()) {
    sampler.least_trusted = kInfinity;
    sampler.caveat =
        "the event can happen in too many separate ways, and some may have been missed";
  }
  return sampler;
}

}  // namespace fartail::detail
