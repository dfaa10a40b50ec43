#include "gaussian/latent.hpp"

#include "numerics/log_space.hpp"
#include "numerics/student.hpp"

namespace fartail::detail {
namespace {

class StudentRadius final : public Latent {
 public:
  explicit StudentRadius(double df) : df_(df), student_(df) {}

  double log_density(double s) const override { return student_.log_radius_density(s); }

  double position(double s) const override {
    return std::max(std::exp(s), std::numeric_limits<double>::min());
  }

  double stretch(double s) const override { return position(s); }

  Line tangent(const OrderedBox& /*box*/, double node, const MinimaxTilt& tilt) const override {
    return {log_density(node) + tilt.log_bound, tilt.stretch_slope + density_slope(node)};
  }

  // The log weight is concave in r. It lies below its tangent in r, log_bound + w expm1(s - node),
  // and the log density is concave. For w <= 0 their sum is concave too; otherwise a chord bounds
  // the convex part.
  Line envelope(double node, const MinimaxTilt& tilt, Line line, double low,
                double high) const override {
    const double w = tilt.stretch_slope;
    const double left = low - node;
    const double right = high - node;
    if (w <= 0.0) return line;
    // Beyond the last node the density's concavity outweighs that part.
    if (high == kInfinity) return {line.height + w * square(left), line.slope};
    const double chord = (std::expm1(right) - std::expm1(left)) / (right - left);
    const double rise = w * (std::expm1(right) - chord * right);
    // Towards r = 0 the line must fall, so it touches the density left of its peak.
    const double touch = low == -kInfinity ? std::min(node, -1.0 / std::sqrt(df_ + 1.0)) : node;
    return {log_density(touch) + density_slope(touch) * (node - touch) + tilt.log_bound + rise,
            density_slope(touch) + w * chord};
  }

  double curvature() const override { return 2.0 * df_ + 2.0; }

 private:
  double density_slope(double s) const { return -df_ * std::expm1(2.0 * s); }

  double df_;
  Student student_;
};

class NormalFactor final : public Latent {
 public:
  using Latent::Latent;

  double log_density(double s) const override { return -0.5 * s * s - kLogRootTwoPi; }

  // The matrix has full rank here, so every row is a pivot.
  Line tangent(const OrderedBox& /*box*/, double node, const MinimaxTilt& tilt) const override {
    return {log_density(node) + tilt.log_bound, dot(loadings, tilt.multipliers) - node};
  }

  // Each row adds between none and all of its squared loading.
  double curvature() const override { return 1.0 + 0.3 * dot(loadings, loadings); }
};

}  // namespace

std::unique_ptr<Latent> student_radius(double df) { return std::make_unique<StudentRadius>(df); }

std::unique_ptr<Latent> normal_factor(Vector loadings) {
  return std::make_unique<NormalFactor>(std::move(loadings));
}

}  // namespace fartail::detail
