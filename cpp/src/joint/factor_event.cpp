#include "joint/factor_event.hpp"

namespace fartail::detail {
namespace {

// At this spacing the trapezoid rule errs by 2 exp(-2 pi^2 / spacing^2), 1.4%, on the narrowest
// peak there can be. Random offsets turn that into a little variance.
constexpr double kSampledSpacing = 2.0;
// The square of a score must fit a double.
constexpr double kLeastScore = -1e100;

}  // namespace

FactorEvent::FactorEvent(const Exceedances& event, const Factors& factors,
                         std::vector<Sector> given_sectors)
    : slopes(factors.loadings),
      bounds(event.bounds),
      k(event.k),
      df(event.df),
      sectors(std::move(given_sectors)) {
  for (std::size_t i = 0; i < bounds.size(); ++i) {
    bounds[i] /= factors.own[i];
    for (std::size_t f = 0; f < rank(); ++f) slopes(f, i) /= factors.own[i];
  }
  for (Sector& sector : sectors) {
    for (std::size_t j = 0; j < sector.members.size(); ++j)
      sector.loadings[j] /= factors.own[sector.members[j]];
  }
}

FactorChance::FactorChance(const FactorEvent& event)
    : x(event.rank(), kBatch),
      radii(kBatch, 1.0),
      offsets(event.sectors.size(), kBatch),
      event_(event),
      tail_(event.bounds.size(), event.k) {
  for (const Sector& sector : event.sectors)
    counts_.emplace_back(sector.loadings, event.k, kSampledSpacing);
}

double FactorChance::cost() const {
  const auto d = static_cast<double>(event_.bounds.size());
  double total = d * (9.0 + event_.k / 6.0 + event_.rank() / 50.0);
  for (const SectorCount& count : counts_) total += count.cost();
  return total;
}

void FactorChance::evaluate(std::size_t n, double* out) {
  const std::size_t d = event_.bounds.size();
  const std::size_t lanes = (n + kLanes - 1) / kLanes * kLanes;
  for (std::size_t e = 0; e < d; ++e) {
    for (std::size_t i = 0; i < lanes; ++i)
      tail_.scores.row(e)[i] = std::clamp(-event_.bounds[e] * radii[i], kLeastScore, -kLeastScore);
  }
  kernels().add_product(d, lanes, event_.rank(), 1.0, {event_.slopes.data(), 1, d}, x.row(0),
                        x.stride(), tail_.scores.row(0), tail_.scores.stride());
  if (counts_.empty()) {
    tail_.evaluate(lanes, out);
    return;
  }
  for (std::size_t i = 0; i < n; ++i) out[i] = over_sectors(i);
}

double FactorChance::over_sectors(std::size_t lane) {
  Vector law{0.0};
  Vector scores;
  for (std::size_t s = 0; s < counts_.size(); ++s) {
    scores.clear();
    for (const std::size_t i : event_.sectors[s].members)
      scores.push_back(tail_.scores.row(i)[lane]);
    law = add_counts(law, counts_[s].log_law(scores, offsets.row(s)[lane]), event_.k);
  }
  return law.back();
}

}  // namespace fartail::detail
