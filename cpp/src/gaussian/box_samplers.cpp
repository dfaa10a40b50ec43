#include "gaussian/box_samplers.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>

#include "covariance/covariance.hpp"
#include "gaussian/box_drawer.hpp"
#include "random/stream.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kPlainBlock = 256;

struct PlainLaw {
  Covariance covariance;
  std::vector<Interval> intervals;
  std::optional<double> df;
};

class PlainWorker {
 public:
  explicit PlainWorker(const PlainLaw& law) : law_(law), normals_(law.covariance, kPlainBlock) {
    std::fill_n(radius_.data(), kPlainBlock, 1.0);
  }

  void operator()(const Block& block, Tally* tally) {
    const std::size_t n = block.samples;
    RandomState state = random_stream(block.seed, block.index);
    normals_.draw(state, n);
    if (law_.df) draw_radii(state, n, *law_.df);
    std::fill_n(inside_.data(), n, 1.0);
    for (std::size_t j = 0; j < law_.intervals.size(); ++j) {
      const double* z = normals_.row(j);
      const Interval interval = law_.intervals[j];
      for (std::size_t i = 0; i < n; ++i) {
        const double so_far = inside_[i];
        const double above = z[i] > interval.low * radius_[i] ? so_far : 0.0;
        inside_[i] = z[i] < interval.high * radius_[i] ? above : 0.0;
      }
    }
    *tally = tallier_.tally(n, inside_.data(), zeros_.data());
  }

 private:
  // Gamma(a) = Gamma(a + 1) U^(1/a), and its root is taken in logs because a may be tiny.
  void draw_radii(RandomState& state, std::size_t n, double df) {
    kernels().gammas(state, 0.5 * df + 1.0, 2.0 / df, n, radius_.data());
    kernels().uniforms(state, n, inside_.data());
    kernels().log(n, inside_.data(), inside_.data());
    for (std::size_t i = 0; i < n; ++i) inside_[i] /= df;
    kernels().exp(n, inside_.data(), 0.0, inside_.data());
    for (std::size_t i = 0; i < n; ++i) {
      radius_[i] = std::max(std::sqrt(radius_[i]) * inside_[i], std::numeric_limits<double>::min());
    }
  }

  const PlainLaw& law_;
  CorrelatedNormals normals_;
  Buffer radius_{kPlainBlock};
  Buffer inside_{kPlainBlock};
  Buffer zeros_{kPlainBlock};
  Tallier tallier_{kPlainBlock};
};

}  // namespace

Sampler minimax_sampler(BoxProposal law, std::uint64_t stream) {
  const auto proposal = std::make_shared<const BoxProposal>(std::move(law));
  Sampler sampler;
  sampler.method = "minimax";
  sampler.quasi_random = true;
  sampler.block_size = kBatch;
  sampler.cost = proposal->cost();
  sampler.make_worker = [proposal, stream] {
    return [stream, drawer = BoxDrawer(*proposal), tallier = Tallier(kBatch)](
               const Block& block, Tally* tally) mutable {
      const SobolPoints points = quasi_random_points(block, stream);
      const double* log_weights = drawer.draw_weights(
          [&points](std::size_t dimension, double* out) { points.coordinate(dimension, out); });
      *tally = tallier.tally(block.samples, nullptr, log_weights);
    };
  };
  return sampler;
}

Sampler plain_box_sampler(const StandardBox& box) {
  const auto law =
      std::make_shared<const PlainLaw>(PlainLaw{Covariance(box.corr), box.intervals, box.df});
  Sampler sampler;
  sampler.method = "plain";
  sampler.baseline = Baseline::itself;
  sampler.block_size = kPlainBlock;
  sampler.cost = box.size() * (0.5 + box.size() / 150.0) + (box.df ? 3.0 : 1.0);
  sampler.make_worker = [law] { return BlockWorker(PlainWorker(*law)); };
  return sampler;
}

}  // namespace fartail::detail
