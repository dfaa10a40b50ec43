#include "payoffs/basket_paths.hpp"

namespace fartail::detail {
namespace {

// The most paths in a batch.
constexpr std::size_t kWidestBatch = 256 + kPadding;

}  // namespace

BasketPaths::BasketPaths(const Underlying& on, const GeometricProxy& proxy,
                         std::optional<double> log_level, std::size_t capacity)
    : on_(on),
      proxy_(proxy),
      log_level_(log_level),
      capacity_(capacity),
      offsets_(on.steps(), assets()),
      levels_(offsets_),
      exponents_(assets(), capacity),
      loadings_(assets(), capacity),
      noises_(on.steps(), capacity),
      log_proxies_(on.steps(), capacity) {
  for (std::size_t i = 0; i < assets(); ++i) {
    shares_.push_back(proxy.assets[i].share);
    std::fill_n(loadings_.row(i), loadings_.stride(), proxy.assets[i].loading);
  }
  for (std::size_t j = 0; j < on.steps(); ++j) {
    for (std::size_t i = 0; i < assets(); ++i) {
      levels_(j, i) = on.log_forwards(j, proxy.assets[i].index);
      offsets_(j, i) =
          levels_(j, i) - std::log(shares_[i]) + proxy.process->drift[i] * on.law->grid.times[j];
    }
    const double mean = kernels().dot(assets(), shares_.data(), offsets_.row(j));
    for (std::size_t i = 0; i < assets(); ++i) offsets_(j, i) -= mean;
  }
}

void BasketPaths::load(const PathBatch& batch) {
  values_ = &batch.values;
  const std::size_t n = paths_ = batch.paths;
  const double inverse = 1.0 / proxy_.deviation;
  const double theta = proxy_.theta;
  const double lift = proxy_.lift;
  for (std::size_t j = 0; j < on_.steps(); ++j) {
    double* mean = log_proxies_.row(j);
    std::fill_n(mean, n, 0.0);
    kernels().add_product(1, n, assets(), 1.0, {shares_.data(), 0, 1}, row(j, 0), values_->stride(),
                          mean, 0);
    const double time = on_.law->grid.times[j];
    const double trend = proxy_.drift * time;
    const double level = proxy_.levels[j];
    const double* elapsed = clock(j);
    double* noise = noises_.row(j);
#pragma omp simd
    for (std::size_t p = 0; p < n; ++p) {
      noise[p] = (mean[p] - trend - theta * elapsed[p]) * inverse;
      mean[p] += level + lift * elapsed[p];
    }
  }
}

void BasketPaths::reduce(std::size_t dates, double nudge, Panel& basket, Panel& proxy,
                         Panel& nudged) {
  const Kernels& kernel = kernels();
  const std::size_t n = paths_;
  const double scale = log_level_ ? -1.0 / proxy_.deviation : 1.0;
  double gap[kWidestBatch];
  for (std::size_t j = 0; j < dates; ++j) {
    const double level = log_level(j);
    const double* from = log_proxy(j);
    double* own = proxy.row(j);
    for (std::size_t p = 0; p < n; ++p) own[p] = (from[p] - level) * scale;
    dispersion(j, log_level_ ? own : nullptr, gap);
    std::copy_n(own, n, nudged.row(j));
    kernel.add_scaled(n, nudge * scale, gap, nudged.row(j));
    double* out = basket.row(j);
    if (!log_level_) {
      kernel.log_sum_exp(n, row(j, 0), values_->stride(), levels_.row(j), assets(), out);
      continue;
    }
    std::copy_n(own, n, out);
    kernel.add_scaled(n, scale, gap, out);
    for (std::size_t i = 0; i < assets(); ++i) exponent(j, i, exponents_.row(i));
    kernel.exponential_roots(n, {exponents_.row(0), loadings_.row(0), loadings_.stride(), assets()},
                             level, 1.0, out);
  }
}

void BasketPaths::exponent(std::size_t date, std::size_t asset, double* out) const {
  const double* x = row(date, asset);
  const double level = levels_(date, asset);
  for (std::size_t p = 0; p < paths_; ++p) out[p] = x[p] + level;
}

// With y an exponent less the shares' mean of them, the gap is about the mean of y^2 / 2 + y^3 / 6.
void BasketPaths::dispersion(std::size_t date, const double* shift, double* out) const {
  const std::size_t n = paths_;
  double shifted[kWidestBatch];
  std::copy_n(noise(date), n + kLanes, shifted);
  if (shift != nullptr) kernels().add_scaled(n, 1.0, shift, shifted);
  std::fill_n(out, n + kLanes, 0.0);
  for (std::size_t i = 0; i < assets(); ++i) {
    const GeometricProxy::Asset& asset = proxy_.assets[i];
    const double theta = proxy_.process->theta[i];
    kernels().add_dispersion(n,
                             {asset.share, proxy_.process->drift[i] * on_.law->grid.times[date],
                              theta, asset.loading, asset.own_variance, offsets_(date, i),
                              theta - proxy_.theta, asset.loading - proxy_.deviation},
                             row(date, i), clock(date), noise(date), shifted, out);
  }
}

void BasketPaths::brownian_part(std::size_t date, std::size_t asset, double* out) const {
  const double trend = proxy_.process->drift[asset] * on_.law->grid.times[date];
  const double theta = proxy_.process->theta[asset];
  const double* x = row(date, asset);
  const double* elapsed = clock(date);
  for (std::size_t p = 0; p < paths_; ++p) out[p] = x[p] - trend - theta * elapsed[p];
}

// A root's derivatives follow from those of the log basket, by the implicit function theorem.
void BasketPaths::differentiate(std::size_t dates, const Panel& of_basket) {
  const std::size_t n = paths_;
  if (firsts_.stride() == 0) firsts_ = seconds_ = Panel(dates * assets(), capacity_);
  for (std::size_t j = 0; j < dates; ++j) {
    double slope[kWidestBatch] = {};
    double second_moment[kWidestBatch] = {};
    for (std::size_t i = 0; i < assets(); ++i) {
      const double loading = proxy_.assets[i].loading;
      double* share = firsts_.row(j * assets() + i);
      exponent(j, i, share);
      kernels().add_scaled(n, log_level_ ? loading : -1.0, of_basket.row(j), share);
      kernels().exp(n, share, -log_level(j), share);
      kernels().add_scaled(n, loading, share, slope);
      kernels().add_scaled(n, square(loading), share, second_moment);
    }
    for (std::size_t i = 0; i < assets(); ++i) {
      const double loading = proxy_.assets[i].loading;
      double* first = firsts_.row(j * assets() + i);
      double* second = seconds_.row(j * assets() + i);
      for (std::size_t p = 0; p < n; ++p) second[p] = first[p] * (1.0 - first[p]);
      if (!log_level_) continue;
#pragma omp simd
      for (std::size_t p = 0; p < n; ++p) {
        const double inverse = -1.0 / slope[p];
        const double move = first[p] * inverse;
        second[p] = inverse * (second[p] + move * (2.0 * first[p] * (loading - slope[p]) +
                                                   move * (second_moment[p] - square(slope[p]))));
        first[p] = move;
      }
    }
  }
}

void BasketPaths::bumped(std::size_t dates, std::size_t asset, const Bump& bump,
                         const Panel& of_basket, Panel& out) const {
  const Kernels& kernel = kernels();
  const std::size_t n = paths_;
  for (std::size_t j = 0; j < dates; ++j) {
    const double* first = firsts_.row(j * assets() + asset);
    double* to = out.row(j);
    std::copy_n(of_basket.row(j), n, to);
    kernel.add_scaled(n, bump.log_spot + bump.drift * on_.law->grid.times[j], first, to);
    if (bump.noise == 0.0) {
      kernel.add_scaled(n, 0.5 * square(bump.log_spot), seconds_.row(j * assets() + asset), to);
      continue;
    }
    double part[kWidestBatch];
    brownian_part(j, asset, part);
    if (log_level_) kernel.add_scaled(n, proxy_.assets[asset].loading, of_basket.row(j), part);
    for (std::size_t p = 0; p < n; ++p) to[p] += bump.noise * part[p] * first[p];
  }
}

}  // namespace fartail::detail
