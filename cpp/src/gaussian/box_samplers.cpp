#include "gaussian/box_samplers.hpp"

#include "gaussian/box_drawer.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kPlainBlock = 256;  // a block of a hundred coordinates stays in cache

class PlainWeigher {
 public:
  explicit PlainWeigher(const StandardBox& box) : box_(box), normals_(box.covariance, kPlainBlock) {
    std::fill_n(radius_.data(), kPlainBlock, 1.0);
  }

  void operator()(const Block& block, double* logs) {
    const std::size_t n = block.samples;
    RandomState state = random_stream(block.seed, block.index);
    normals_.draw(state, n);
    if (box_.df) draw_radii(state, n, *box_.df, logs);
    std::fill_n(logs, n, 0.0);
    for (std::size_t j = 0; j < box_.size(); ++j) {
      const double* z = normals_.row(j);
      const Interval interval = box_.intervals[j];
      for (std::size_t i = 0; i < n; ++i) {
        const double so_far = logs[i];
        const double above = z[i] > interval.low * radius_[i] ? so_far : -kInfinity;
        logs[i] = z[i] < interval.high * radius_[i] ? above : -kInfinity;
      }
    }
  }

 private:
  // Gamma(a) = Gamma(a + 1) U^(1/a), and its root is taken in logs because a may be tiny.
  void draw_radii(RandomState& state, std::size_t n, double df, double* scratch) {
    kernels().gammas(state, 0.5 * df + 1.0, 2.0 / df, n, radius_.data());
    kernels().uniforms(state, n, scratch);
    kernels().log(n, scratch, scratch);
    for (std::size_t i = 0; i < n; ++i) scratch[i] /= df;
    kernels().exp(n, scratch, 0.0, scratch);
    for (std::size_t i = 0; i < n; ++i) {
      radius_[i] = std::max(std::sqrt(radius_[i]) * scratch[i], std::numeric_limits<double>::min());
    }
  }

  const StandardBox& box_;
  CorrelatedNormals normals_;
  Buffer radius_{kPlainBlock};
};

}  // namespace

Sampler minimax_sampler(BoxProposal law, std::uint64_t stream) {
  const auto proposal = std::make_shared<const BoxProposal>(std::move(law));
  return weighted_sampler("minimax", proposal->cost(), [proposal, stream] {
    return [stream, drawer = BoxDrawer(*proposal)](const Block& block, double* out) mutable {
      const SobolPoints points = quasi_random_points(block, stream);
      drawer.draw_weights([&](std::size_t k, double* to) { points.coordinate(k, to); }, out);
    };
  });
}

Sampler plain_box_sampler(const StandardBox& box) {
  const double cost = box.size() * (0.5 + box.covariance.row_work() / 150.0) + (box.df ? 3.0 : 1.0);
  return hit_sampler(cost, [box] { return PlainWeigher(box); }, kPlainBlock);
}

}  // namespace fartail::detail
