#include "portfolio/tail_source.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "portfolio/likeliest.hpp"
#include "portfolio/tail_proposal.hpp"

namespace fartail::detail {
namespace {

/// Whole samples under the Esscher parameter -c.
class TiltedLaw {
 public:
  TiltedLaw(const Holdings& holdings, double log_x, Vector c)
      : holdings_(holdings), log_x_(log_x), c_(std::move(c)), drift_(holdings.drift) {
    const double s = holdings.clock_tilt(c_);
    clock_ = s == 0.0 ? holdings.mixing : holdings.mixing->tilted(s);
    log_mgf_ = holdings.mixing->log_mgf(s);
    for (std::size_t f = 0; f < holdings.root.rows(); ++f) {
      const double* row = holdings.root.row(f);
      kernels().add_scaled(holdings.size(), -kernels().dot(c_.size(), row, c_.data()), row,
                           drift_.data());
    }
  }

  void draw(const Block& block, Panel& normals, TailDraws& draws) const {
    const Kernels& kernel = kernels();
    const std::size_t d = holdings_.size();
    const std::size_t stride = normals.stride();
    RandomState state = random_stream(block.seed, block.index);
    double root_time[kBatch + kPadding] = {};
    clock_->draw_logs(state, kBatch, root_time);
    for (double& value : root_time) value = 0.5 * std::min(value, 600.0);
    kernel.exp(kBatch, root_time, 0.0, root_time);
    for (std::size_t f = 0; f < holdings_.root.rows(); ++f)
      kernel.normals(state, kBatch, normals.row(f));
    std::fill_n(draws.intercepts.row(0), d * stride, 0.0);
    kernel.add_product(d, kBatch, holdings_.root.rows(), 1.0, {holdings_.root.data(), 1, d},
                       normals.row(0), stride, draws.intercepts.row(0), stride);
    std::fill_n(draws.log_weight.data(), kBatch, log_mgf_);
    for (std::size_t position = 0; position < d; ++position) {
      double* y = draws.intercepts.row(position);
      for (std::size_t i = 0; i < kBatch; ++i)
        y[i] = root_time[i] * (y[i] + root_time[i] * drift_[position]);
      if (position < c_.size()) kernel.add_scaled(kBatch, c_[position], y, draws.log_weight.data());
      for (std::size_t i = 0; i < kBatch; ++i) y[i] += holdings_.levels[position] - log_x_;
    }
    const Vector zeros(holdings_.held, 0.0);
    kernel.log_sum_exp(kBatch, draws.intercepts.row(0), stride, zeros.data(), holdings_.held,
                       draws.root.data());
    for (std::size_t i = 0; i < kBatch; ++i)
      draws.root[i] = draws.root[i] <= 0.0 ? kInfinity : -kInfinity;
  }

 private:
  const Holdings& holdings_;
  double log_x_;
  Vector c_;
  Vector drift_;
  std::shared_ptr<const Mixing> clock_;
  double log_mgf_;
};

}  // namespace

TailSource::TailSource(const Holdings& holdings, double log_x, Method method, bool equal) {
  const std::size_t rank = holdings.root.rows();
  sampler.block_size = kBatch;
  if (method == Method::automatic) {
    const auto proposal = std::make_shared<const TailProposal>(
        holdings, log_x, equal ? TailProposal::Aim::equal : TailProposal::Aim::below);
    sampler.method = "conditional";
    sampler.quasi_random = true;
    sampler.surprise = 0.02;
    sampler.cost = proposal->cost();
    make_drawer = [proposal, rank] {
      return [proposal, normals = Panel(rank, kBatch)](const Block& block,
                                                       TailDraws& draws) mutable {
        const SobolPoints points = quasi_random_points(block);
        proposal->draw(
            [&points](std::size_t dimension, double* out) { points.coordinate(dimension, out); },
            normals, draws);
      };
    };
    return;
  }
  const auto law = std::make_shared<const TiltedLaw>(
      holdings, log_x,
      method == Method::plain ? Vector(holdings.held, 0.0) : tilt_multipliers(holdings, log_x));
  sampler.method = method == Method::plain ? "plain" : "esscher";
  sampler.cost = 10.0 + holdings.size() * (1.0 + rank / 75.0);
  make_drawer = [law, rank] {
    return [law, normals = Panel(rank, kBatch)](const Block& block, TailDraws& draws) mutable {
      law->draw(block, normals, draws);
    };
  };
}

}  // namespace fartail::detail
