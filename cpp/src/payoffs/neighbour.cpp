#include "payoffs/neighbour.hpp"

#include "laws/levy_process.hpp"

namespace fartail::detail {

Bump::Bump(const Underlying& base, const Underlying& moved, std::size_t index) {
  const LevyProcess& from = *base.law->given_clock();
  const LevyProcess& to = *moved.law->given_clock();
  log_spot = std::log(moved.risky_spots[index] / base.risky_spots[index]);
  drift = to.drift[index] - from.drift[index];
  noise = to.covariance.deviations()[index] / from.covariance.deviations()[index] - 1.0;
}

NeighbourPaths::NeighbourPaths(const Trade& trade, std::vector<Neighbour> neighbours,
                               std::size_t capacity)
    : trade_(trade), neighbours_(std::move(neighbours)) {
  const Underlying& on = trade.underlying;
  const bool by_basket = trade.claim->sees_basket_alone && on.signs.empty() && on.assets() > 1;
  for (const auto& [moved, asset] : neighbours_) {
    bumps_.emplace_back(on, moved->underlying, asset);
    if (by_basket) baskets_.push_back(moved->underlying.flattened());
  }
  moved_ = Panel(by_basket ? on.steps() : on.log_forwards.size(), capacity);
  if (by_basket) log_baskets_ = shares_ = moved_;
}

void NeighbourPaths::observe(const PathBatch& batch, Panel* observed) {
  baskets_.empty() ? observe_assets(batch, observed) : observe_baskets(batch, observed);
}

void NeighbourPaths::exponent_move(const PathBatch& batch, std::size_t step, std::size_t asset,
                                   const Bump& bump, double* out) const {
  const Underlying& on = trade_.underlying;
  const LevyProcess& process = *on.law->given_clock();
  const double trend = (bump.drift - bump.noise * process.drift[asset]) * on.law->grid.times[step];
  std::fill_n(out, batch.paths, trend);
  if (bump.noise == 0.0) return;
  kernels().add_scaled(batch.paths, bump.noise, batch.values.row(step * on.assets() + asset), out);
  kernels().add_scaled(batch.paths, -bump.noise * process.theta[asset],
                       batch.values.row(on.log_forwards.size() + step), out);
}

void NeighbourPaths::observe_assets(const PathBatch& batch, Panel* observed) {
  const Underlying& on = trade_.underlying;
  const std::size_t n = batch.paths;
  const std::size_t rows = on.log_forwards.size();
  for (std::size_t r = 0; r < rows; ++r) std::copy_n(batch.values.row(r), n, moved_.row(r));
  for (std::size_t k = 0; k < neighbours_.size(); ++k) {
    const auto [trade, asset] = neighbours_[k];
    const std::size_t end = bumps_[k].noise == 0.0 ? 0 : rows;
    for (std::size_t r = asset; r < end; r += on.assets()) {
      exponent_move(batch, r / on.assets(), asset, bumps_[k], moved_.row(r));
      kernels().add_scaled(n, 1.0, batch.values.row(r), moved_.row(r));
    }
    trade_.claim->observe(trade->underlying, {moved_, n, batch.offset}, observed[k]);
    for (std::size_t r = asset; r < end; r += on.assets())
      std::copy_n(batch.values.row(r), n, moved_.row(r));
  }
}

// A basket moves by the factor 1 + share expm1(move), whatever the number of its assets.
void NeighbourPaths::observe_baskets(const PathBatch& batch, Panel* observed) {
  const Kernels& kernel = kernels();
  const Underlying& on = trade_.underlying;
  const std::size_t n = batch.paths;
  for (std::size_t j = 0; j < on.steps(); ++j) on.log_risky_basket(batch, j, log_baskets_.row(j));
  for (std::size_t k = 0; k < neighbours_.size(); ++k) {
    const auto [trade, asset] = neighbours_[k];
    const Bump& bump = bumps_[k];
    for (std::size_t j = 0; j < on.steps(); ++j) {
      double* share = shares_.row(j);
      if (k == 0 || asset != neighbours_[k - 1].asset) {
        std::copy_n(batch.values.row(j * on.assets() + asset), n, share);
        kernel.add_scaled(n, -1.0, log_baskets_.row(j), share);
        kernel.exp(n, share, on.log_forwards(j, asset), share);
      }
      double* out = moved_.row(j);
      if (bump.noise == 0.0) {
        std::fill_n(out, n, std::expm1(bump.log_spot));
      } else {
        exponent_move(batch, j, asset, bump, out);
        kernel.elementary(Elementary::expm1, n, out, out);
      }
      for (std::size_t p = 0; p < n; ++p) out[p] = 1.0 + out[p] * share[p];
      kernel.log(n, out, out);
      kernel.add_scaled(n, 1.0, log_baskets_.row(j), out);
    }
    trade_.claim->observe(baskets_[k], {moved_, n, batch.offset}, observed[k]);
  }
}

}  // namespace fartail::detail
