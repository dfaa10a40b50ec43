#include "payoffs/underlying.hpp"

namespace fartail::detail {
namespace {

// What is taken to be left of a level that a floor has passed.
constexpr double kLeastShareLeft = 1e-12;

}  // namespace

Underlying::Underlying(const Process& process, std::shared_ptr<const Forwards> from,
                       const Vector& weights, const Vector& dates)
    : law(process.on(TimeGrid(dates))),
      forwards(std::move(from)),
      log_forwards(steps(), weights.size()),
      floors(forwards->has_cash() ? steps() : 0) {
  const bool has_shorts = *std::min_element(weights.begin(), weights.end()) < 0.0;
  const Vector& times = law->grid.times;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] != 0.0) held.push_back(i);
    if (has_shorts) signs.push_back(weights[i] < 0.0 ? -1.0 : 1.0);
    risky_spots.push_back(forwards->risky_spot(i));
    log_holdings.push_back(std::log(std::abs(weights[i])) + std::log(risky_spots[i]));
    basket_today += weights[i] * forwards->market.spot[i];
    risky_today += weights[i] * risky_spots[i];
    for (std::size_t j = 0; j < steps(); ++j)
      log_forwards(j, i) = log_holdings[i] + forwards->log_growth(i, times[j]);
    for (std::size_t j = 0; j < floors.size(); ++j)
      floors[j] += weights[i] * forwards->escrow(i, times[j]);
  }
  if (std::all_of(floors.begin(), floors.end(), [](double it) { return it == 0.0; }))
    floors.clear();
}

SignedSum Underlying::passing(double level, Kind kind, Shape shape) const {
  SignedSum scaled = sum(std::log(level), kind, shape);
  for (std::size_t j = 0; j < floors.size(); ++j) {
    const double log_left = std::log(std::max(1.0 - floors[j] / level, kLeastShareLeft));
    for (std::size_t i = 0; i < assets(); ++i) scaled.log_terms(j, i) -= log_left;
  }
  return scaled;
}

void Underlying::log_basket(const PathBatch& batch, std::size_t step, double* out) const {
  log_risky_basket(batch, step, out);
  if (floor(step) == 0.0) return;
  const double log_floor = std::log(floor(step));
  for (std::size_t p = 0; p < batch.paths; ++p) out[p] -= log_floor;
  kernels().elementary(Elementary::softplus, batch.paths, out, out);
  for (std::size_t p = 0; p < batch.paths; ++p) out[p] += log_floor;
}

Underlying Underlying::until(std::size_t end) const {
  Underlying first = *this;
  if (end == steps()) return first;
  Vector dates;
  if (is_seen_today()) dates.push_back(0.0);
  for (std::size_t j = 0; j < end; ++j) dates.push_back(law->grid.times[j]);
  first.law = law->process->on(TimeGrid(dates));
  first.log_forwards = Matrix::from_rows(log_forwards.data(), end, assets());
  first.floors.resize(std::min(end, floors.size()));
  return first;
}

Underlying Underlying::flattened() const {
  Underlying one;
  one.law = law;
  one.log_forwards = Matrix(steps(), 1);
  one.floors = floors;
  one.held = {0};
  one.risky_spots = {one.risky_today = risky_today};
  one.log_holdings = {std::log(risky_today)};
  one.basket_today = basket_today;
  return one;
}

}  // namespace fartail::detail
