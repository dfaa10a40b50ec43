#include <algorithm>
#include <cmath>
#include <memory>

#include "gaussian/standard_box.hpp"
#include "joint/factor_peaks.hpp"
#include "joint/radius_law.hpp"

namespace fartail::detail {
namespace {

class FactorLaw {
 public:
  FactorLaw(const Exceedances& event, const CommonFactors& factors,
            const std::vector<Subset>& hints)
      : event_(event, factors) {
    // The factors' part of each hint's dominating point.
    std::vector<Vector> starts;
    double least = kInfinity;
    for (const Subset& hint : hints) {
      std::vector<Interval> box;
      for (const std::size_t i : hint) box.push_back({event.bounds[i], kInfinity, kInfinity});
      const NearestPoint nearest = nearest_point(submatrix(event.corr, hint), box);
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
    is_mapped_ = peaks_->search_further();
    if (!event.df) return;
    // Many subsets make the event likelier than one does, so the radius is found again.
    const RadiusLaw& radius = fit_radius(*event.df, log_radius);
    starts.insert(starts.begin(), peaks_->places().begin(), peaks_->places().end());
    peaks_ = std::make_unique<FactorPeaks>(event_, std::exp(radius.likeliest_log()), starts);
    is_mapped_ = peaks_->search_further();
  }
  FactorLaw(const FactorLaw&) = delete;
  FactorLaw& operator=(const FactorLaw&) = delete;

  bool is_mapped() const { return is_mapped_; }

  double cost() const {
    const auto d = static_cast<double>(event_.bounds.size());
    const auto peaks = static_cast<double>(peaks_->places().size());
    return 20.0 + peaks + d * (9.0 + event_.k / 6.0 + (d + peaks) / 50.0);
  }

  struct Scratch {
    explicit Scratch(const FactorLaw& law)
        : tail(law.event_.bounds.size(), law.event_.k), x(law.event_.bounds.size(), kBatch) {}
    CountTail tail;
    Panel x;
    Panel peaks{FactorPeaks::kMostPeaks, kBatch};
    Buffer radii{kBatch};
    Buffer logs{kBatch};
  };

  void draw(const Block& block, Scratch& scratch, double* out) const {
    const std::size_t d = event_.bounds.size();
    const SobolPoints points = quasi_random_points(block);
    std::size_t dimension = 0;
    std::fill_n(out, kBatch, 0.0);
    std::fill_n(scratch.radii.data(), kBatch, 1.0);
    if (radius_) {
      points.coordinate(dimension++, scratch.radii.data());
      radius_->draw(kBatch, scratch.radii.data(), out);
    }
    if (peaks_->places().size() > 1) points.coordinate(dimension++, scratch.logs.data());
    for (std::size_t f = 0; f < d; ++f) {
      points.coordinate(dimension++, scratch.x.row(f));
      kernels().normal_quantiles(kBatch, scratch.x.row(f), scratch.x.row(f));
    }
    for (std::size_t i = 0; i < kBatch; ++i) {
      const Vector& centre = peaks_->pick(scratch.logs[i]);
      for (std::size_t f = 0; f < d; ++f) scratch.x.row(f)[i] += centre[f];
    }
    peaks_->log_ratios(kBatch, scratch.x, scratch.peaks, scratch.logs.data());
    kernels().add_scaled(kBatch, -1.0, scratch.logs.data(), out);
    event_.evaluate(kBatch, scratch.x, scratch.radii.data(), scratch.tail, scratch.logs.data());
    kernels().add_scaled(kBatch, 1.0, scratch.logs.data(), out);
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
  bool is_mapped_ = false;
  std::unique_ptr<FactorPeaks> peaks_;
  std::optional<RadiusLaw> radius_;
};

}  // namespace

Sampler by_factors(const Exceedances& event, const CommonFactors& factors,
                   const std::vector<Subset>& hints) {
  const auto law = std::make_shared<const FactorLaw>(event, factors, hints);
  Sampler sampler = weighted_sampler("factors", law->cost(), [law] {
    return [law, scratch = FactorLaw::Scratch(*law)](const Block& block, double* out) mutable {
      law->draw(block, scratch, out);
    };
  });
  if (!law->is_mapped()) {
    sampler.least_trusted = kInfinity;
    sampler.caveat =
        "the event can happen in too many separate ways, and some may have been missed";
  }
  return sampler;
}

}  // namespace fartail::detail
