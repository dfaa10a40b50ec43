#include "payoffs/basket_paths.hpp"

namespace fartail::detail {
namespace {

// The most paths in a batch.
constexpr std::size_t kWidestBatch = 256 + kPadding;

}  // namespace

Bump::Bump(const Underlying& base, const Underlying& moved, std::size_t index) {
  const LevyProcess& from = *base.law->given_clock();
  const LevyProcess& to = *moved.law->given_clock();
  log_spot = std::log(moved.spots[index] / base.spots[index]);
  drift = to.drift[index] - from.drift[index];
  noise = to.covariance.deviations()[index] / from.covariance.deviations()[index] - 1.0;
}

BasketPaths::BasketPaths(const Underlying& on, const GeometricProxy& proxy,
                         std::optional<double> log_level, std::size_t capacity)
    : on_(on),
      proxy_(proxy),
      log_level_(log_level),
      capacity_(capacity),
      zeros_(assets()),
      offsets_(on.steps(), assets()),
      exponents_(on.steps() * assets(), capacity),
      loadings_(assets(), capacity),
      noises_(on.steps(), capacity),
      log_proxies_(on.steps(), capacity) {
  for (std::size_t i = 0; i < assets(); ++i) {
    shares_.push_back(proxy.assets[i].share);
    std::fill_n(loadings_.row(i), loadings_.stride(), proxy.assets[i].loading);
  }
  for (std::size_t j = 0; j < on.steps(); ++j) {
    for (std::size_t i = 0; i < assets(); ++i) {
      offsets_(j, i) = on.log_forwards(j, proxy.assets[i].index) - std::log(shares_[i]) +
                       proxy.process->drift[i] * on.law->grid.times[j];
    }
    const double mean = kernels().dot(assets(), shares_.data(), offsets_.row(j));
    for (std::size_t i = 0; i < assets(); ++i) offsets_(j, i) -= mean;
  }
}

void BasketPaths::load(const PathBatch& batch) {
  values_ = &batch.values;
  const std::size_t n = paths_ = batch.paths;
  const double log_today = std::log(on_.basket_today);
  const double inverse = 1.0 / proxy_.deviation;
  const double theta = proxy_.theta;
  const double lift = proxy_.lift;
  for (std::size_t j = 0; j < on_.steps(); ++j) {
    double* mean = log_proxies_.row(j);
    std::fill_n(mean, n, 0.0);
    for (std::size_t i = 0; i < assets(); ++i) {
      const double* x = row(j, i);
      const double level = on_.log_forwards(j, proxy_.assets[i].index);
      double* out = exponents_.row(j * assets() + i);
      for (std::size_t p = 0; p < n; ++p) out[p] = x[p] + level;
      kernels().add_scaled(n, shares_[i], x, mean);
    }
    const double time = on_.law->grid.times[j];
    const double trend = proxy_.drift * time;
    const double level = log_today + proxy_.carry * time;
    const double* elapsed = clock(j);
    double* noise = noises_.row(j);
#pragma omp simd
    for (std::size_t p = 0; p < n; ++p) {
      noise[p] = (mean[p] - trend - theta * elapsed[p]) * inverse;
      mean[p] += level + lift * elapsed[p];
    }
  }
}

void BasketPaths::of_proxy(std::size_t dates, Panel& out) const {
  const double level = log_level_.value_or(0.0);
  const double scale = log_level_ ? -1.0 / proxy_.deviation : 1.0;
  for (std::size_t j = 0; j < dates; ++j) {
    const double* from = log_proxy(j);
    double* to = out.row(j);
    for (std::size_t p = 0; p < paths_; ++p) to[p] = (from[p] - level) * scale;
  }
}

void BasketPaths::nudge(std::size_t dates, double step, const Panel& of_proxy, Panel& out) const {
  double gap[kWidestBatch];
  for (std::size_t j = 0; j < dates; ++j) {
    dispersion(j, log_level_ ? of_proxy.row(j) : nullptr, gap);
    std::copy_n(of_proxy.row(j), paths_, out.row(j));
    kernels().add_scaled(paths_, log_level_ ? -step / proxy_.deviation : step, gap, out.row(j));
  }
}

void BasketPaths::of_basket(std::size_t dates, const Panel& of_proxy, Panel& out) const {
  const std::size_t stride = exponents_.stride();
  for (std::size_t j = 0; j < dates; ++j) {
    if (log_level_) {
      std::copy_n(of_proxy.row(j), paths_, out.row(j));
      kernels().exponential_roots(paths_, {exponent(j, 0), loadings_.row(0), stride, assets()},
                                  *log_level_, 1.0, out.row(j));
    } else {
      kernels().log_sum_exp(paths_, exponent(j, 0), stride, zeros_.data(), assets(), out.row(j));
    }
  }
}

// With y an exponent less the shares' mean of them, the gap is about the mean of y^2 / 2 + y^3 / 6.
void BasketPaths::dispersion(std::size_t date, const double* shift, double* out) const {
  const std::size_t n = paths_;
  const double* elapsed = clock(date);
  const double* common = noise(date);
  double shifted[kWidestBatch];
  std::copy_n(common, n, shifted);
  if (shift != nullptr) kernels().add_scaled(n, 1.0, shift, shifted);
  std::fill_n(out, n, 0.0);
  for (std::size_t i = 0; i < assets(); ++i) {
    const GeometricProxy::Asset asset = proxy_.assets[i];
    const double* x = row(date, i);
    const double trend = proxy_.process->drift[i] * on_.law->grid.times[date];
    const double theta = proxy_.process->theta[i];
    const double offset = offsets_(date, i);
    const double excess_theta = theta - proxy_.theta;
    const double excess_loading = asset.loading - proxy_.deviation;
#pragma omp simd
    for (std::size_t p = 0; p < n; ++p) {
      const double own = x[p] - trend - theta * elapsed[p] - asset.loading * common[p];
      const double mean = offset + excess_theta * elapsed[p] + excess_loading * shifted[p];
      out[p] += asset.share * (0.5 * (1.0 + mean) * (own * own - asset.own_variance * elapsed[p]) +
                               own * (mean + 0.5 * mean * mean + own * own * (1.0 / 6)));
    }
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
      std::copy_n(exponent(j, i), n, share);
      kernels().add_scaled(n, log_level_ ? loading : -1.0, of_basket.row(j), share);
      kernels().exp(n, share, -log_level_.value_or(0.0), share);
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
