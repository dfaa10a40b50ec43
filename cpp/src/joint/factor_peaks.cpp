#include "joint/factor_peaks.hpp"

#include "fartail/cancel.hpp"
#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// A peak this far below the highest, in logs, is dropped.
constexpr double kNegligible = 25.0;
// Peaks nearer than this share a normal.
constexpr double kNear = 0.7;
// Samples around one peak still reach another this far away.
constexpr double kCoveredDistance = 2.5;
// A new peak this far below the total mass, in logs, does not prolong the search.
constexpr double kMinorFall = 10.0;
constexpr int kMostAttempts = 4000;
// The cost of a sample grows with the peaks.
constexpr std::size_t kMostPeaks = 400;
// A height only guesses at a peak's mass, so this share of the samples is spread evenly.
constexpr double kEvenShare = 0.1;

}  // namespace

FactorEvent::FactorEvent(const Exceedances& event, const Factors& factors)
    : slopes(factors.loadings), bounds(event.bounds), k(event.k) {
  for (std::size_t i = 0; i < bounds.size(); ++i) {
    bounds[i] /= factors.own[i];
    for (std::size_t f = 0; f < bounds.size(); ++f) slopes(f, i) /= factors.own[i];
  }
}

void FactorEvent::evaluate(std::size_t n, const Panel& x, const double* radii, CountTail& tail,
                           double* out) const {
  const std::size_t d = bounds.size();
  for (std::size_t e = 0; e < d; ++e) {
    for (std::size_t i = 0; i < n; ++i)
      tail.scores.row(e)[i] = std::max(-bounds[e] * radii[i], -1e100);
  }
  kernels().add_product(d, n, d, 1.0, {slopes.data(), 1, d}, x.row(0), x.stride(),
                        tail.scores.row(0), tail.scores.stride());
  tail.evaluate(n, out);
}

FactorPeaks::FactorPeaks(const FactorEvent& event, double radius, const std::vector<Vector>& starts)
    : event_(&event), radius_(radius) {
  CountTail tail(event.bounds.size(), event.k);
  for (const Vector& start : starts) climb(start, tail);
  weigh();
}

// Gradient ascent with the step lengths of Barzilai and Borwein (1988). It stops early, which
// leaves points spread along any flat ridge.
bool FactorPeaks::climb(Vector x, CountTail& tail) {
  const std::size_t d = x.size();
  Panel lanes(d, kLanes);
  const Vector radii(kLanes, radius_);
  Buffer logs(kLanes);
  const auto height_at = [&](const Vector& at) {
    for (std::size_t f = 0; f < d; ++f) lanes.row(f)[0] = at[f];
    event_->evaluate(kLanes, lanes, radii.data(), tail, logs.data());
    return logs[0] - 0.5 * dot(at, at);
  };
  double height = height_at(x);
  double length = 0.2;
  Vector last_x;
  Vector last_slope;
  for (int iteration = 0; iteration < 300; ++iteration) {
    check_cancelled();
    for (std::size_t p = 0; p < places_.size(); ++p) {
      if (heights_[p] >= height - 0.5 && distance_between(places_[p], x) < kNear) return false;
    }
    Vector slope = matrix_times(event_->slopes, tail.gradient());
    add_scaled(-1.0, x, slope);
    if (!(dot(slope, slope) > 0.01)) break;  // within a tenth of a deviation of the peak
    if (iteration > 0) {
      const double bend =
          dot(last_x, slope) + dot(x, last_slope) - dot(x, slope) - dot(last_x, last_slope);
      length = bend > 0.0 ? std::min(square(distance_between(x, last_x)) / bend, 2.0) : 1.0;
    }
    last_x = x;
    const double before = height;
    for (int attempt = 0; attempt < 30; ++attempt, length *= 0.25) {
      x = last_x;
      add_scaled(length, slope, x);
      height = height_at(x);
      if (height > before) break;
    }
    last_slope = slope;
    if (!(height > before)) break;
  }
  const bool matters = height > kernels().largest(heights_.size(), heights_.data()) - kNegligible;
  if (!matters && !places_.empty()) return false;
  places_.push_back(std::move(x));
  heights_.push_back(std::fmax(height, -1e300));
  return true;
}

void FactorPeaks::weigh() {
  std::vector<std::size_t> order(places_.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [this](auto a, auto b) {
    return std::pair(-heights_[a], a) < std::pair(-heights_[b], b);
  });
  std::vector<Vector> places;
  Vector heights;
  for (const std::size_t p : order) {
    if (places.size() == kMostPeaks || heights_[p] < heights_[order[0]] - kNegligible) break;
    places.push_back(std::move(places_[p]));
    heights.push_back(heights_[p]);
  }
  places_ = std::move(places);
  heights_ = std::move(heights);
  const std::size_t d = places_[0].size();
  centres_ = Matrix(places_.size(), d);
  log_mass_ = log_sum(heights_.data(), heights_.size());
  Vector shares(places_.size());
  shifts_.resize(places_.size());
  for (std::size_t p = 0; p < places_.size(); ++p) {
    shares[p] =
        (1.0 - kEvenShare) * std::exp(heights_[p] - log_mass_) + kEvenShare / places_.size();
    shifts_[p] = std::log(shares[p]) - 0.5 * dot(places_[p], places_[p]);
    std::copy_n(places_[p].data(), d, centres_.row(p));
  }
  choice_ = Categorical(shares);
}

// Separate blocks and opposite signs each have a peak, and so do their combinations.
Vector FactorPeaks::scrambled_start(int kind, RandomState& state) const {
  const std::size_t d = event_->bounds.size();
  Buffer noise(d);
  Buffer levels(2);
  kernels().normals(state, d, noise.data());
  kernels().uniforms(state, 2, levels.data());
  const auto any_peak = [&](std::size_t i) {
    return places_[static_cast<std::size_t>(levels[i] * places_.size())];
  };
  Vector start = any_peak(0);
  const double size = std::sqrt(dot(start, start)) + 1.0;
  Vector jump(d);
  for (std::size_t f = 0; f < d; ++f)
    jump[f] = noise[f] * std::sqrt(kernels().dot(d, event_->slopes.row(f), event_->slopes.row(f)));
  if (kind == 0) {
    add_scaled(std::copysign(1.0, noise[0]), any_peak(1), start);
  } else if (kind == 1) {
    start.assign(d, 0.0);
  }
  add_scaled((kind == 0 ? 0.2 : 1.0) * size / std::sqrt(dot(jump, jump)), jump, start);
  const double scale = size / std::sqrt(dot(start, start));
  for (double& entry : start) entry *= scale;
  return start;
}

Vector FactorPeaks::heaviest_sample(RandomState& state) const {
  Batch batch(*this);
  Vector sample(centres_.cols());
  for (std::size_t f = 0; f < sample.size(); ++f) kernels().normals(state, kBatch, batch.x.row(f));
  kernels().uniforms(state, kBatch, batch.levels.data());
  Vector logs(kBatch);
  draw(batch, logs.data());
  const std::size_t heaviest = std::max_element(logs.begin(), logs.end()) - logs.begin();
  for (std::size_t f = 0; f < sample.size(); ++f) sample[f] = batch.x.row(f)[heaviest];
  return sample;
}

bool FactorPeaks::search_further() {
  CountTail tail(event_->bounds.size(), event_->k);
  RandomState state = random_stream(kPilotSeed, 0);
  // The search ends after a run of starts that find no major peak away from the others: six of each
  // kind, and two more of each kind for every peak, since many peaks leave each a small basin.
  std::size_t idle = 0;
  for (int attempt = 0; attempt < kMostAttempts; ++attempt) {
    if (++idle > 24 + 8 * std::min<std::size_t>(places_.size(), 60)) return true;
    const int kind = attempt % 4;
    if (!climb(kind == 3 ? heaviest_sample(state) : scrambled_start(kind, state), tail)) continue;
    const bool is_far =
        std::all_of(places_.begin(), places_.end() - 1, [this](const Vector& place) {
          return distance_between(place, places_.back()) > kCoveredDistance;
        });
    if (is_far && heights_.back() > log_mass_ - kMinorFall) idle = 0;
    weigh();
  }
  return false;
}

FactorPeaks::Batch::Batch(const FactorPeaks& peaks)
    : x(peaks.centres_.cols(), kBatch),
      radii(kBatch, peaks.radius_),
      tail(peaks.centres_.cols(), peaks.event_->k),
      by_peak(peaks.centres_.rows(), kBatch) {}

void FactorPeaks::draw(Batch& batch, double* out) const {
  const std::size_t d = centres_.cols();
  auto& [x, logs, radii, tail, by_peak] = batch;  // the levels give way to logs
  for (std::size_t i = 0; i < kBatch; ++i) {
    const double* centre = centres_.row(choice_.pick(logs[i]));
    for (std::size_t f = 0; f < d; ++f) x.row(f)[i] += centre[f];
  }
  // The log of the mixture's density over the standard normal one.
  std::fill_n(by_peak.row(0), centres_.rows() * by_peak.stride(), 0.0);
  kernels().add_product(centres_.rows(), kBatch, d, 1.0, {centres_.data(), d, 1}, x.row(0),
                        x.stride(), by_peak.row(0), by_peak.stride());
  kernels().log_sum_exp(kBatch, by_peak.row(0), by_peak.stride(), shifts_.data(), centres_.rows(),
                        logs.data());
  kernels().add_scaled(kBatch, -1.0, logs.data(), out);
  event_->evaluate(kBatch, x, radii.data(), tail, logs.data());
  kernels().add_scaled(kBatch, 1.0, logs.data(), out);
}

}  // namespace fartail::detail
