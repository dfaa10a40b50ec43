// The law across a line is the mean-field one: a normal with a precision for each of the basis's
// axes, from the curvature of X = x. Longs narrow it, and shorts widen it.
#include "portfolio/book_line.hpp"

#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// A wider law would chase a squeeze, which has a line of its own.
constexpr double kLeastPrecision = 0.7;
// Below this sum of squared changes of the precisions, the normals' own law does as well.
constexpr double kLeastNarrowing = 2e-3;
// A normal averages out if it has much less than one part in this many of the variance across the
// line. Any other is left to Laplace's approximation.
constexpr double kLeastAveraged = 8.0;

}  // namespace

double entropy_of(const Vector& shares) {
  double total = 0.0;
  double entropy = 0.0;
  for (const double share : shares) {
    total += std::abs(share);
    entropy -= share != 0.0 ? std::abs(share) * std::log(std::abs(share)) : 0.0;
  }
  return total > 0.0 ? std::max(entropy / total + std::log(total), 0.0) : 0.0;
}

BookLine::BookLine(const NormalBasis& basis, Vector heading, bool is_from_above)
    : direction(std::move(heading)), from_above(is_from_above) {
  const double length = std::sqrt(dot(direction, direction));
  for (double& entry : direction) entry /= length;
  slopes = basis.moves(direction);
}

void BookLine::fit(const NormalBasis& basis, const Balance& balance, std::optional<double> depth) {
  if (depth) narrow(basis, balance, *depth);
  entropy_ = entropy_of(balance.shares);
  Vector sizes = balance.shares;
  for (double& size : sizes) size = std::abs(size);
  Vector weights = basis.curvatures(sizes, direction, slopes);
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (std::size_t f = 0; f < weights.size(); ++f) {
    weights[f] = total > 0.0 ? 1.0 / (1.0 + square(kLeastAveraged * weights[f] / total)) : 0.0;
    if (precisions_.empty()) continue;
    weights[f] /= precisions_[f];
    log_loss -= 0.5 * weights[f] * (precisions_[f] - 1.0);
  }
  variances_ = basis.variances(weights, direction, slopes);
}

void BookLine::narrow(const NormalBasis& basis, const Balance& balance, double depth) {
  const double t = square(balance.root_time);
  const double scale = -t * truncated_mean({depth, kInfinity, kInfinity}) / balance.slope(slopes);
  if (!(scale > 0.0 && scale < kInfinity)) return;
  bends.assign(balance.size(), 0.0);
  add_scaled(scale, balance.shares, bends);
  Vector precisions = basis.curvatures(bends, direction, slopes);
  double spread = 0.0;  // the variance of a typical log share
  for (const double curvature : precisions)
    spread += curvature > 0.0 ? t / scale * curvature / (1.0 + curvature) : 0.0;
  double change = 0.0;
  for (double& entry : precisions) {
    entry =
        std::max(1.0 + entry / (entry > 0.0 ? 1.0 + kSoftening * spread : 1.0), kLeastPrecision);
    change += square(entry - 1.0);
  }
  if (!(change > kLeastNarrowing && change < kInfinity)) return;
  precisions_ = std::move(precisions);
  precision_along_ = 0.0;
  for (std::size_t f = 0; f < precisions_.size(); ++f) {
    const double log_precision = std::log(precisions_[f]);
    widths_.push_back(1.0 / std::sqrt(precisions_[f]));
    precision_along_ += precisions_[f] * square(direction[f]);
    log_volume_ += 0.5 * log_precision;
    log_narrowing += 0.5 * std::max(log_precision, 0.0);
  }
  log_loss = log_volume_;
  log_volume_ -= 0.5 * std::log(precision_along_);
}

void BookLine::shift_by(Vector tilt) {
  tilt_along = dot(tilt, direction);
  add_scaled(-tilt_along, direction, tilt);
  shift = std::move(tilt);
}

Vector BookLine::raised(Vector means, double t) const {
  for (std::size_t i = 0; i < means.size(); ++i)
    means[i] += typical_gain(t * variances_[i], entropy_);
  return means;
}

// The point is a draw from the narrowed law with its part along the line taken out. Its density is
// that law's integral along the line.
double BookLine::draw_across(double root_time, double level, double* normals) const {
  const Kernels& kernel = kernels();
  const std::size_t r = direction.size();
  if (!widths_.empty() && level < kNarrowShare) {
    for (std::size_t f = 0; f < r; ++f) normals[f] *= widths_[f];
  }
  kernel.add_scaled(r, -kernel.dot(r, normals, direction.data()), direction.data(), normals);
  double log_weight = 0.0;
  if (!widths_.empty()) {
    double squares = 0.0;
    double along = 0.0;
    for (std::size_t f = 0; f < r; ++f) {
      const double extra = (precisions_[f] - 1.0) * normals[f];
      squares += extra * normals[f];
      along += extra * direction[f];
    }
    const double log_ratio = log_volume_ + 0.5 * (square(along) / precision_along_ - squares);
    log_weight = -log_add(std::log(kNarrowShare) + log_ratio, std::log(1.0 - kNarrowShare));
  }
  if (shift.empty()) return log_weight;
  log_weight -=
      root_time * (kernel.dot(r, normals, shift.data()) + 0.5 * root_time * dot(shift, shift));
  kernel.add_scaled(r, root_time, shift.data(), normals);
  return log_weight;
}

}  // namespace fartail::detail
