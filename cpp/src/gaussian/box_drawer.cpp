// Separation of variables (Genz 1992): each normal is drawn from its interval given those before,
// about a tilted mean (Botev 2017).
#include "gaussian/box_drawer.hpp"

#include "numerics/cholesky.hpp"

namespace fartail::detail {

BoxDrawer::BoxDrawer(const BoxProposal& proposal)
    : proposal_(proposal),
      means_(proposal.box.rank(), kBatch),
      normals_(proposal.box.rank(), kBatch),
      known_(proposal.box.rows(), kBatch) {
  std::fill_n(radius_.data(), kBatch, 1.0);
  const auto* only = std::get_if<MinimaxTilt>(&proposal.tilt);
  for (std::size_t k = 0; k < proposal.box.rank(); ++k) {
    if (only != nullptr) std::fill_n(means_.row(k), kBatch, only->means[k]);
    column_of_.resize(proposal.box.first_row[k + 1], k);
  }
}

double BoxDrawer::point(std::size_t sample, std::size_t row) const {
  return (known_.row(row)[sample] + normals_.row(column_of_[row])[sample]) *
         proposal_.box.scales[row] / radius_[sample];
}

void BoxDrawer::draw(const Uniforms& levels, bool with_points, double* log_weight) {
  const Kernels& kernel = kernels();
  const std::size_t rank = proposal_.box.rank();
  const auto* latent = std::get_if<LatentProposal>(&proposal_.tilt);
  const double* log_mass = log_mass_.data();
  std::fill_n(log_weight, kBatch, 0.0);
  std::fill_n(known_.row(0), proposal_.box.rows() * known_.stride(), 0.0);
  if (latent != nullptr) draw_latent(*latent, levels, !with_points, log_weight);
  for (std::size_t k = 0; k < rank; ++k) {
    add_known_terms(k);
    bound_column(k);
    if (k + 1 == rank && !with_points) {
      // The last mean is 0, so the last normal does not enter the weight.
      kernel.normal_log_masses(kBatch, intervals_.arrays(), log_mass_.data());
      kernel.add_scaled(kBatch, 1.0, log_mass, log_weight);
      break;
    }
    double* x = normals_.row(k);
    const double* mean = means_.row(k);
    levels(latent != nullptr ? k + 1 : k, level_.data());
    kernel.truncated_quantiles(kBatch, intervals_.arrays(), level_.data(), x, log_mass_.data());
    for (std::size_t i = 0; i < kBatch; ++i) {
      log_weight[i] += log_mass[i] - mean[i] * (0.5 * mean[i] + x[i]);
      x[i] += mean[i];
    }
  }
}

void BoxDrawer::draw_latent(const LatentProposal& latent, const Uniforms& levels, bool smooth,
                            double* out) {
  const Vector& loadings = latent.loadings();
  double shifts[kBatch];
  levels(0, level_.data());
  for (std::size_t i = 0; i < kBatch; ++i) {
    const LatentProposal::Draw drawn = latent.draw(level_[i]);
    radius_[i] = drawn.stretch;
    shifts[i] = drawn.shift;
    out[i] = drawn.log_weight;
    latent.write_means(drawn, smooth, means_.row(0) + i, means_.stride());
  }
  for (std::size_t row = 0; row < loadings.size(); ++row) {
    kernels().add_scaled(kBatch, loadings[row], shifts, known_.row(row));
  }
}

void BoxDrawer::add_known_terms(std::size_t column) {
  const OrderedBox& box = proposal_.box;
  const Substitution step(column, box.rank());
  const std::size_t first = box.first_row[column];
  kernels().add_product(box.first_row[column + step.rows] - first, kBatch, column - step.from, 1.0,
                        {box.slopes.row(step.from) + first, 1, box.rows()}, normals_.row(step.from),
                        normals_.stride(), known_.row(first), known_.stride());
}

void BoxDrawer::bound_column(std::size_t column) {
  const OrderedBox& box = proposal_.box;
  const double* mean = means_.row(column);
  const double* radius = radius_.data();
  const auto interval_of = [&](const Interval& row, const double* known, std::size_t i) {
    const double shift = known[i] + mean[i];
    return Interval{row.low * radius[i] - shift, row.high * radius[i] - shift,
                    row.width * radius[i]};
  };
  const std::size_t pivot = box.first_row[column];
  const Interval pivot_interval = box.intervals[pivot];
  const double* pivot_known = known_.row(pivot);
  double* low = intervals_.low();
  double* high = intervals_.high();
  double* width = intervals_.width();
  // The arrays are distinct, which the compiler cannot see.
#pragma omp simd
  for (std::size_t i = 0; i < kBatch; ++i) {
    const Interval interval = interval_of(pivot_interval, pivot_known, i);
    low[i] = interval.low;
    high[i] = interval.high;
    width[i] = interval.width;
  }
  for (std::size_t r = pivot + 1; r < box.first_row[column + 1]; ++r) {
    for (std::size_t i = 0; i < kBatch; ++i) {
      intervals_.set(i, intervals_[i].intersected(interval_of(box.intervals[r], known_.row(r), i)));
    }
  }
}

}  // namespace fartail::detail
