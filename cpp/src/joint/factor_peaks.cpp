#include "joint/factor_peaks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "fartail/cancel.hpp"

namespace fartail::detail {
namespace {

// A peak this far below the highest, in logs, is dropped.
constexpr double kNegligible = 25.0;
// Peaks nearer than this share a normal.
constexpr double kNear = 0.7;
// Samples around one peak still reach another this far away.
constexpr double kReach = 2.5;
constexpr double kSliver = 10.0;
constexpr int kMostAttempts = 4000;

double distance(const Vector& a, const Vector& b) {
  double sum = 0.0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += square(a[i] - b[i]);
  return std::sqrt(sum);
}

}  // namespace

FactorEvent::FactorEvent(const Exceedances& event, const CommonFactors& factors)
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

// Gradient ascent with the step lengths of Barzilai and Borwein. It stops early, which leaves
// points spread along any flat ridge.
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
      if (heights_[p] >= height - 0.5 && distance(places_[p], x) < kNear) return false;
    }
    const Vector by_event = tail.gradient();
    Vector slope(d);
    for (std::size_t f = 0; f < d; ++f)
      slope[f] = kernels().dot(d, event_->slopes.row(f), by_event.data()) - x[f];
    if (!(dot(slope, slope) > 0.01)) break;
    if (iteration > 0) {
      const double bend =
          dot(last_x, slope) + dot(x, last_slope) - dot(x, slope) - dot(last_x, last_slope);
      length = bend > 0.0 ? std::min(square(distance(x, last_x)) / bend, 2.0) : 1.0;
    }
    last_x = x;
    const double before = height;
    for (int attempt = 0; attempt < 30; ++attempt, length *= 0.25) {
      x = last_x;
      kernels().add_scaled(d, length, slope.data(), x.data());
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
  cumulative_.clear();
  shifts_.clear();
  for (std::size_t p = 0; p < places_.size(); ++p) {
    const double share = 0.9 * std::exp(heights_[p] - log_mass_) + 0.1 / places_.size();
    cumulative_.push_back(share + (p > 0 ? cumulative_.back() : 0.0));
    shifts_.push_back(std::log(share) - 0.5 * dot(places_[p], places_[p]));
    std::copy_n(places_[p].data(), d, centres_.row(p));
  }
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
    kernels().add_scaled(d, std::copysign(1.0, noise[0]), any_peak(1).data(), start.data());
  } else if (kind == 1) {
    start.assign(d, 0.0);
  }
  kernels().add_scaled(d, (kind == 0 ? 0.2 : 1.0) * size / std::sqrt(dot(jump, jump)), jump.data(),
                       start.data());
  const double scale = size / std::sqrt(dot(start, start));
  for (double& entry : start) entry *= scale;
  return start;
}

Vector FactorPeaks::heaviest_sample(RandomState& state, CountTail& tail) const {
  const std::size_t d = event_->bounds.size();
  Panel x(d, kBatch);
  Panel scratch(centres_.rows(), kBatch);
  Buffer logs(kBatch);
  Buffer ratios(kBatch);
  for (std::size_t f = 0; f < d; ++f) kernels().normals(state, kBatch, x.row(f));
  kernels().uniforms(state, kBatch, logs.data());
  for (std::size_t i = 0; i < kBatch; ++i) {
    const Vector& centre = pick(logs[i]);
    for (std::size_t f = 0; f < d; ++f) x.row(f)[i] += centre[f];
  }
  event_->evaluate(kBatch, x, Vector(kBatch, radius_).data(), tail, logs.data());
  log_ratios(kBatch, x, scratch, ratios.data());
  kernels().add_scaled(kBatch, -1.0, ratios.data(), logs.data());
  const std::size_t heaviest = std::max_element(logs.data(), logs.data() + kBatch) - logs.data();
  Vector sample(d);
  for (std::size_t f = 0; f < d; ++f) sample[f] = x.row(f)[heaviest];
  return sample;
}

bool FactorPeaks::search_further() {
  CountTail tail(event_->bounds.size(), event_->k);
  RandomState state = random_stream(kPilotSeed, 0);
  // A peak counts as news if it holds more than a sliver of the mass, out of reach of the others.
  std::size_t idle = 0;
  for (int attempt = 0; attempt < kMostAttempts; ++attempt) {
    if (++idle > 24 + 8 * std::min<std::size_t>(places_.size(), 60)) return true;
    const int kind = attempt % 4;
    if (!climb(kind == 3 ? heaviest_sample(state, tail) : scrambled_start(kind, state), tail))
      continue;
    const bool is_far = std::all_of(
        places_.begin(), places_.end() - 1,
        [this](const Vector& place) { return distance(place, places_.back()) > kReach; });
    if (is_far && heights_.back() > log_mass_ - kSliver) idle = 0;
    weigh();
  }
  return false;
}

const Vector& FactorPeaks::pick(double level) const {
  return places_[std::upper_bound(cumulative_.begin(), cumulative_.end() - 1, level) -
                 cumulative_.begin()];
}

void FactorPeaks::log_ratios(std::size_t n, const Panel& x, Panel& scratch, double* out) const {
  const std::size_t d = centres_.cols();
  std::fill_n(scratch.row(0), centres_.rows() * scratch.stride(), 0.0);
  kernels().add_product(centres_.rows(), n, d, 1.0, {centres_.data(), d, 1}, x.row(0), x.stride(),
                        scratch.row(0), scratch.stride());
  kernels().log_sum_exp(n, scratch.row(0), scratch.stride(), shifts_.data(), centres_.rows(), out);
}

}  // namespace fartail::detail
