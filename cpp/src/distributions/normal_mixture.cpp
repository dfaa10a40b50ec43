#include "distributions/normal_mixture.hpp"

#include <algorithm>
#include <cmath>

#include "engine/parallel.hpp"
#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "random/stream.hpp"

namespace fartail::detail {

MixtureLaw::MixtureLaw(std::shared_ptr<const Mixing> clock, Covariance cov,
                       const Values& given_drift, const Values& given_shift)
    : mixing(std::move(clock)),
      covariance(std::move(cov)),
      drift(one_each("drift", given_drift, size(), "coordinates")),
      shift(one_each("shift", given_shift, size(), "coordinates")) {
  require_finite("drift", given_drift);
  require_finite("shift", given_shift);
  for (std::size_t i = 0; i < size(); ++i) {
    if (covariance.deviations()[i] > 0.0) require_drift(drift[i] / covariance.deviations()[i]);
  }
}

void MixtureLaw::draw(std::size_t n, std::uint64_t seed, unsigned threads, double* out) const {
  constexpr std::size_t kBlock = MixtureDrawer::kBlock;
  const std::size_t d = size();
  const std::size_t blocks = (n + kBlock - 1) / kBlock;
  std::vector<std::optional<MixtureDrawer>> drawers(thread_count(threads, blocks, (3.0 + d) * n));
  parallel_for(drawers.size(), blocks, [&](unsigned thread, std::size_t block) {
    std::optional<MixtureDrawer>& slot = drawers[thread];
    MixtureDrawer& drawer = slot ? *slot : slot.emplace(*this);
    const std::size_t count = std::min(kBlock, n - block * kBlock);
    drawer.draw(seed, block, count);
    for (std::size_t i = 0; i < d; ++i) {
      const double* values = drawer.coordinate(i);
      for (std::size_t k = 0; k < count; ++k)
        out[(block * kBlock + k) * d + i] = shift[i] + values[k];
    }
  });
}

MixtureDrawer::MixtureDrawer(const MixtureLaw& law) : law_(law), normals_(law.covariance, kBlock) {}

void MixtureDrawer::draw(std::uint64_t seed, std::uint64_t block, std::size_t n) {
  RandomState state = random_stream(seed, block);
  double* root_time = root_time_.data();
  law_.mixing->draw_logs(state, n, root_time);
  // The root stays below the largest double, so an overflow gives an infinite draw of the right
  // sign, and never NaN.
  for (std::size_t k = 0; k < n; ++k) root_time[k] = std::min(0.5 * root_time[k], 709.7);
  kernels().exp(n, root_time, 0.0, root_time);
  normals_.draw(state, n);
  for (std::size_t i = 0; i < law_.size(); ++i) {
    double* values = normals_.row(i);
    const double drift = law_.drift[i];
    const double deviation = law_.covariance.deviations()[i];
    for (std::size_t k = 0; k < n; ++k)
      values[k] = root_time[k] * (root_time[k] * drift + deviation * values[k]);
  }
}

void draw_clock(const Mixing& mixing, std::size_t n, std::uint64_t seed, double* out) {
  constexpr std::size_t kBlock = 1024;
  Buffer logs(kBlock);
  for (std::size_t first = 0; first < n; first += kBlock) {
    check_cancelled();
    RandomState state = random_stream(seed, first / kBlock);
    const std::size_t count = std::min(kBlock, n - first);
    mixing.draw_logs(state, count, logs.data());
    for (std::size_t k = 0; k < count; ++k) {
      out[first + k] = mixing.log_density() != nullptr ? std::exp(logs[k]) : mixing.mean();
    }
  }
}

}  // namespace fartail::detail
