#include "payoffs/proxy_values.hpp"

namespace fartail::detail {
namespace {

// The step of the derivative along the dispersion. Its bias and its rounding are both about 1e-9.
constexpr double kNudge = 1e-7;
// A clock below this moves no price, and is still safe to divide by. A Z beyond the second number
// might as well be infinite, and has a finite square.
constexpr double kLeastClock = 1e-200;
constexpr double kFarthestNormal = 1e140;

enum ScratchRow : std::size_t { kLow, kHigh, kFactor, kZero, kSaved, kSavedSlope, kScratchRows };

TiltMixture on_held_assets(const TiltMixture& tilts, const GeometricProxy& proxy) {
  return tilts.with_parameters([&proxy](const Vector& psi) {
    Vector held(proxy.assets.size() + 1);
    for (std::size_t i = 0; i < proxy.assets.size(); ++i) held[i] = psi[proxy.assets[i].index];
    return held;
  });
}

}  // namespace

ProxyProblem::ProxyProblem(const Trade& of, const std::vector<std::size_t>& indices,
                           GeometricProxy mean, const TiltMixture& tilts)
    : trade(of), proxy(std::move(mean)), law(proxy.law->draw(on_held_assets(tilts, proxy))) {
  const Underlying& on = trade.underlying;
  for (const std::size_t index : indices) {
    const std::optional<GatedSum> target = trade.claim->as_sum(on, index);
    strikes.push_back({index, target ? target->sum.log_strike : kNaN});
    is_continuous = is_continuous && (target || !trade.claim->has_knock_level);
    if (!target) continue;
    const auto& [sum, gate] = *target;
    if (!proxy.all_rise) {
      is_continuous = !gate && sum.shape == Shape::vanilla;
    } else if (gate) {
      smoothed = {sum.kind, sum.shape, gate->log_level + sum.log_strike, *gate};
      if (gate->log_fence) smoothed->log_fence = *gate->log_fence + sum.log_strike;
    } else if (on.steps() == 1 && !on.is_seen_today()) {
      smoothed = {sum.kind, sum.shape};
    }
  }
  // A strike below the floor has no sum.
  const auto has_none = [](const Strike& strike) { return std::isnan(strike.log_strike); };
  if (std::any_of(strikes.begin(), strikes.end(), has_none)) smoothed.reset();
}

ProxyValues::ProxyValues(const ProxyProblem& problem)
    : problem_(problem),
      assets_(problem.proxy.assets.size()),
      dates_(problem.smoothed ? problem.smoothed->gate.rows : problem.trade.underlying.steps()),
      drawer_(problem.law),
      paths_(problem.trade.underlying, problem.proxy,
             problem.smoothed ? problem.smoothed->log_gate : std::nullopt, problem.law.batch_size),
      log_weight_(problem.law.batch_size),
      flat_(problem.trade.underlying.flattened()),
      observed_(problem.trade.claim->observed_rows, problem.law.batch_size),
      scratch_(kScratchRows, problem.law.batch_size),
      drawn_(problem.law.batch_size) {
  const std::size_t size = problem.law.batch_size;
  series_.fill(Panel(dates_, size));
  if (!problem.smoothed) return;
  paces_ = Panel(flat_.steps(), size);
  edges_ = Panel(2 * kSeries, size);
  if (problem.smoothed->log_fence) {
    fence_paths_.emplace(problem.trade.underlying, problem.proxy, problem.smoothed->log_fence,
                         size);
    fence_series_ = series_;
  }
  intercepts_ = slopes_ = Panel(assets_ + 2, size);
  densities_ = Panel(problem.law.components.size(), size);
}

void ProxyValues::draw(const Block& block, const std::vector<Neighbour>& neighbours, Panel& out) {
  const std::size_t strikes = problem_.strikes.size();
  drawer_.draw(block, [&](const PathBatch& batch) {
    double* first = out.row(0) + batch.offset;
    paths_.load(batch);
    auto& [basket, proxy, nudged] = series_;
    paths_.reduce(dates_, kNudge, basket, proxy, nudged);
    if (fence_paths_) {
      fence_paths_->load(batch);
      fence_paths_->reduce(dates_, kNudge, fence_series_[0], fence_series_[1], fence_series_[2]);
      if (!neighbours.empty()) fence_paths_->differentiate(dates_, fence_series_[0]);
    }
    if (const auto& option = problem_.smoothed) {
      find_line(*option);
      integrate_likelihood(batch);
      value_along_line(*option, first, out.stride());
    } else {
      drawer_.log_likelihood(batch, log_weight_.data());
      for (std::size_t s = 0; s < kSeries; ++s) {
        const Trade& trade = s == 0 ? problem_.trade : problem_.proxy.trade;
        value_as_drawn(series_[s], trade.underlying.basket_today, strikes, first + s * out.stride(),
                       kSeries * out.stride());
      }
    }
    for (std::size_t k = 0; k < strikes; ++k) {
      const double* plain = out.row(kSeries * k + 1) + batch.offset;
      double* change = out.row(kSeries * k + 2) + batch.offset;
      for (std::size_t p = 0; p < batch.paths; ++p)
        change[p] = (change[p] - plain[p]) * (1.0 / kNudge);
    }
    if (!neighbours.empty()) paths_.differentiate(dates_, basket);
    for (std::size_t k = 0; k < neighbours.size(); ++k)
      value_neighbour(neighbours[k], out.row(kSeries * strikes + k) + batch.offset);
  });
}

void ProxyValues::value_as_drawn(const Panel& log_baskets, double basket_today, std::size_t strikes,
                                 double* out, std::size_t stride) {
  const Claim& claim = *problem_.trade.claim;
  const std::size_t n = paths_.paths();
  flat_.basket_today = basket_today;
  claim.observe(flat_, {log_baskets, n, 0}, observed_);
  double* factor = scratch_.row(kFactor);
  for (std::size_t k = 0; k < strikes; ++k, out += stride) {
    claim.pay(flat_, problem_.strikes[k].index, n, observed_, out, factor);
    for (std::size_t p = 0; p < n; ++p)
      factor[p] = out[p] == 0.0 ? -kInfinity : factor[p] + log_weight_[p];
    kernels().exp(n, factor, -problem_.strikes[k].log_unit, factor);
    for (std::size_t p = 0; p < n; ++p) out[p] *= factor[p];
  }
}

// Given the rest, the noise at a date rises with Z at the pace T(date) / sqrt(T(last)).
void ProxyValues::find_line(const LastDateOption& option) {
  const std::size_t n = paths_.paths();
  const std::size_t last = flat_.steps() - 1;
  double* inverse = scratch_.row(kFactor);
  for (std::size_t p = 0; p < n; ++p) {
    inverse[p] = 1.0 / std::sqrt(std::max(paths_.clock(last)[p], kLeastClock));
    drawn_[p] = paths_.noise(last)[p] * inverse[p];
  }
  for (std::size_t j = 0; j <= last; ++j) {
    const double* clock = paths_.clock(j);
    double* pace = paces_.row(j);
#pragma omp simd
    for (std::size_t p = 0; p < n; ++p) pace[p] = (clock[p] + kLeastClock) * inverse[p];
  }
  for (std::size_t i = 0; i <= assets_; ++i) {
    const bool is_proxy = i == assets_;
    const double loading = is_proxy ? problem_.proxy.deviation : problem_.proxy.assets[i].loading;
    if (is_proxy) {
      std::copy_n(paths_.log_proxy(last), n, intercepts_.row(i));
    } else {
      paths_.exponent(last, i, intercepts_.row(i));
    }
    for (std::size_t p = 0; p < n; ++p) {
      slopes_.row(i)[p] = loading * paces_.row(last)[p];
      intercepts_.row(i)[p] -= slopes_.row(i)[p] * drawn_[p];
    }
  }
  std::copy_n(slopes_.row(assets_), n, slopes_.row(assets_ + 1));
  for (std::size_t s = 0; s < kSeries; ++s) find_edges(option, s);
}

// A component's log density is linear in Z, so its mean over Z has a closed form.
void ProxyValues::integrate_likelihood(const PathBatch& batch) {
  const Kernels& kernel = kernels();
  const TiltedLaw& law = problem_.law;
  const std::size_t n = batch.paths;
  double* slope = scratch_.row(kFactor);
  for (std::size_t c = 0; c < law.components.size(); ++c) {
    double* density = densities_.row(c);
    std::fill_n(density, n, 0.0);
    std::fill_n(slope, n, 0.0);
    const auto& terms = law.components[c].terms;
    double loading = 0.0;
    for (std::size_t t = 0; t < terms.size(); ++t) {
      const auto [multiple, row] = terms[t];
      const std::size_t date = row / (assets_ + 1);
      kernel.add_scaled(n, multiple, batch.values.row(row), density);
      loading += multiple * problem_.proxy.assets[row - date * (assets_ + 1)].loading;
      if (t + 1 == terms.size() || terms[t + 1].second >= (date + 1) * (assets_ + 1))
        kernel.add_scaled(n, std::exchange(loading, 0.0), paces_.row(date), slope);
    }
    for (std::size_t p = 0; p < n; ++p) density[p] += slope[p] * (0.5 * slope[p] - drawn_[p]);
  }
  kernel.log_sum_exp(n, densities_.row(0), densities_.stride(), law.log_shifts.data(),
                     law.components.size(), log_weight_.data());
  for (std::size_t p = 0; p < n; ++p) log_weight_[p] = -log_weight_[p];
}

void ProxyValues::find_edges(const LastDateOption& option, std::size_t series) {
  find_edge(option.gate.side, series_[series], edges_.row(series));
  if (fence_paths_)
    find_edge(opposite(option.gate.side), fence_series_[series], edges_.row(kSeries + series));
}

/// Every basket rises with Z, so the gate is passed on a half line. This finds its end.
void ProxyValues::find_edge(Kind gate_side, const Panel& shifts, double* edge) const {
  const std::size_t n = paths_.paths();
  const double side = sign_of(gate_side);
  std::fill_n(edge, n, kFarthestNormal);
  for (std::size_t j = 0; j < dates_; ++j) {
    const double* shift = shifts.row(j);
    const double* pace = paces_.row(j);
#pragma omp simd
    for (std::size_t p = 0; p < n; ++p) {
      const double root = side * shift[p] / pace[p];
      edge[p] = root < edge[p] ? root : edge[p];
    }
  }
  for (std::size_t p = 0; p < n; ++p)
    edge[p] = drawn_[p] + side * std::max(edge[p], -kFarthestNormal);
}

/// Leaves the Z at which it pays in the rows kLow and kHigh.
void ProxyValues::integrate(const LastDateOption& option, const ExponentialRows& terms,
                            std::size_t series, const ProxyProblem::Strike& strike, double* out) {
  const Kernels& kernel = kernels();
  const std::size_t n = paths_.paths();
  double* low = scratch_.row(kLow);
  double* high = scratch_.row(kHigh);
  const bool put = option.kind == Kind::put;
  double* root = put ? high : low;
  for (std::size_t p = 0; p < n; ++p)
    root[p] = (strike.log_strike - intercepts_.row(assets_)[p]) / slopes_.row(assets_)[p];
  kernel.exponential_roots(n, terms, strike.log_strike, 1.0, root);
  std::fill_n(put ? low : high, n, put ? -kInfinity : kInfinity);
  const auto keep = [&](bool above, const double* edge) {
    for (std::size_t p = 0; p < n && above; ++p) low[p] = std::max(low[p], edge[p]);
    for (std::size_t p = 0; p < n && !above; ++p) high[p] = std::min(high[p], edge[p]);
  };
  const bool is_upper = option.gate.side == Kind::call;
  if (option.log_gate) keep(is_upper == option.gate.must_pass, edges_.row(series));
  if (fence_paths_) keep(is_upper, edges_.row(kSeries + series));
  double* factor = scratch_.row(kFactor);
  const auto add = [&](const ExponentialRows& part, double log_amount, double sign) {
    for (std::size_t p = 0; p < n; ++p) factor[p] = log_weight_[p] + (log_amount - strike.log_unit);
    kernel.add_partial_means(n, part, low, high, factor, sign, out);
  };
  const ExponentialRows one{scratch_.row(kZero), scratch_.row(kZero), 0, 1};
  std::fill_n(out, n, 0.0);
  if (option.shape == Shape::indicator) return add(one, 0.0, 1.0);
  add(one, strike.log_strike, -sign_of(option.kind));
  add(terms, 0.0, sign_of(option.kind));
}

void ProxyValues::value_along_line(const LastDateOption& option, double* out, std::size_t stride) {
  const std::size_t n = paths_.paths();
  const std::size_t last = flat_.steps() - 1;
  for (const ProxyProblem::Strike& strike : problem_.strikes) {
    integrate(option, terms(0, assets_), 0, strike, out);
    integrate(option, terms(assets_, 1), 1, strike, out + stride);
    // The dispersion is taken at the likeliest Z at which the proxy pays.
    double* shift = scratch_.row(kSaved);
    for (std::size_t p = 0; p < n; ++p) {
      const double low = scratch_.row(kLow)[p];
      const double high = scratch_.row(kHigh)[p];
      const double likeliest = low < high ? std::clamp(0.0, low, high) : 0.0;
      shift[p] = (likeliest - drawn_[p]) * paces_.row(last)[p];
    }
    double* nudged = intercepts_.row(assets_ + 1);
    paths_.dispersion(last, shift, nudged);
    for (std::size_t p = 0; p < n; ++p)
      nudged[p] = intercepts_.row(assets_)[p] + kNudge * nudged[p];
    integrate(option, terms(assets_ + 1, 1), 2, strike, out + 2 * stride);
    out += kSeries * stride;
  }
}

void ProxyValues::value_neighbour(const Neighbour& neighbour, double* out) {
  const Underlying& on = problem_.trade.underlying;
  const std::size_t n = paths_.paths();
  const auto place = std::lower_bound(on.held.begin(), on.held.end(), neighbour.asset);
  const bool is_held = place != on.held.end() && *place == neighbour.asset;
  const std::size_t asset = is_held ? place - on.held.begin() : 0;
  const Bump bump(on, is_held ? neighbour.trade->underlying : on, neighbour.asset);
  Panel& moved = series_[1];
  paths_.bumped(dates_, asset, bump, series_[0], moved);
  if (!problem_.smoothed)
    return value_as_drawn(moved, neighbour.trade->underlying.basket_today, 1, out, 0);
  if (fence_paths_) fence_paths_->bumped(dates_, asset, bump, fence_series_[0], fence_series_[1]);
  find_edges(*problem_.smoothed, 1);
  double* intercept = intercepts_.row(asset);
  double* slope = slopes_.row(asset);
  std::copy_n(intercept, n, scratch_.row(kSaved));
  std::copy_n(slope, n, scratch_.row(kSavedSlope));
  const double level = bump.log_spot + bump.drift * on.law->grid.times.back();
  double* part = scratch_.row(kFactor);
  paths_.brownian_part(on.steps() - 1, asset, part);
  for (std::size_t p = 0; p < n; ++p) {
    intercept[p] += level + bump.noise * (part[p] - slope[p] * drawn_[p]);
    slope[p] *= 1.0 + bump.noise;
  }
  integrate(*problem_.smoothed, terms(0, assets_), 1, problem_.strikes.front(), out);
  std::copy_n(scratch_.row(kSaved), n, intercept);
  std::copy_n(scratch_.row(kSavedSlope), n, slope);
}

}  // namespace fartail::detail
