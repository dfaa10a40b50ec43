// With x = centre + scale sinh(t), t is a gentle function of the normal score. Cubic Hermite pieces
// are halved until each is right at its midpoint (Hörmann and Leydold 2003).
#include "models/tabulated_step.hpp"

#include "fartail/cancel.hpp"
#include "laws/inversion.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

// The midpoint then becomes a node too, which cuts the error about 16 times more.
constexpr double kMidpointTolerance = 4e-9;
constexpr double kTableTolerance = 1e-9;
// Beyond this score lies less than that. Coarse nodes are half a unit of t apart, up to this t.
constexpr double kLastScore = 6.2;
constexpr double kLastT = 80.0;
// Moving a sample by less than this changes no price.
constexpr double kNegligibleMove = 1e-12;
constexpr std::size_t kMostTableNodes = 5000;

struct Node {
  double score;
  double t;
  double slope;  // of t in the score
};

double interpolate(const Node& a, const Node& b, double score) {
  const double width = b.score - a.score;
  const double u = (score - a.score) / width;
  const double rise = b.t - a.t;
  // Slopes beyond three times the chord's would overshoot the piece (Fritsch and Carlson 1980).
  const double left = std::min(a.slope * width, 3.0 * rise) - rise;
  const double right = std::min(b.slope * width, 3.0 * rise) - rise;
  return a.t + u * (rise + (1.0 - u) * ((1.0 - u) * left - u * right));
}

/// The increment of a driver over `dt`, under the tilt exp(s T).
class TiltedIncrement final : public Cumulant {
 public:
  TiltedIncrement(const Driver& driver, double dt, double s)
      : driver_(driver), dt_(dt), s_(s), base_(driver.at(s).value) {
    domain = driver.domain.standardised(s, 1.0);
    may_bend = driver.may_bend;
  }

  Taylor at(double z) const override {
    const Taylor rate = driver_.at(s_ + z);
    return {dt_ * (rate.value - base_), dt_ * rate.slope, dt_ * rate.curvature};
  }

  Complex at(Complex z) const override { return dt_ * (driver_.at(s_ + z) - base_); }

 private:
  const Driver& driver_;
  double dt_;
  double s_;
  double base_;
};

class QuantileTable {
 public:
  QuantileTable(const Cumulant& law, double core) {
    const Taylor moments = law.at(0.0);
    const double deviation = std::sqrt(moments.curvature);
    centre_ = std::abs(moments.slope) > deviation ? moments.slope : 0.0;
    scale_ = std::max(centre_ == 0.0 ? std::min(deviation, core) : deviation, kNegligibleMove);
    // No node falls on x = 0, where the density may be infinite.
    std::vector<Node> coarse{node_at(law, 0.3)};
    for (const double side : {-1.0, 1.0}) {
      while (side * coarse.back().score < kLastScore && std::abs(coarse.back().t) < kLastT) {
        coarse.push_back(node_at(law, coarse.back().t + 0.5 * side));
      }
      if (side < 0.0) std::reverse(coarse.begin(), coarse.end());
    }
    nodes_.push_back(coarse.front());
    for (std::size_t i = 1; i < coarse.size(); ++i) refine(law, coarse[i - 1], coarse[i]);
  }

  double operator()(double score) const {
    const auto after = std::upper_bound(nodes_.begin() + 1, nodes_.end() - 1, score,
                                        [](double x, const Node& node) { return x < node.score; });
    return x_at(interpolate(*(after - 1), *after,
                            std::clamp(score, nodes_.front().score, nodes_.back().score)));
  }

 private:
  double x_at(double t) const { return centre_ + scale_ * std::sinh(t); }

  Node node_at(const Cumulant& law, double t) const {
    check_cancelled();
    const Kind side = cheaper_side(law, Shape::indicator, x_at(t));
    const std::vector<Bounded> found =
        Transform{law, Shape::indicator, kTableTolerance, spot_derivatives(1)}.invert(side,
                                                                                      {x_at(t)});
    const double tail = std::clamp(std::exp(found[0].log_size()), 1e-300, 1.0 - kEpsilon);
    const double score = (side == Kind::put ? 1.0 : -1.0) * normal_quantile(tail);
    const double log_density_ratio = -0.5 * score * score - kLogRootTwoPi - found[1].log_size();
    return {score, t, std::exp(log_density_ratio) / (scale_ * std::cosh(t))};
  }

  void keep(const Node& node) {
    if (node.score > nodes_.back().score) nodes_.push_back(node);
  }

  void refine(const Cumulant& law, const Node& a, const Node& b) {
    const Node middle = node_at(law, 0.5 * (a.t + b.t));
    const double miss = std::abs(interpolate(a, b, middle.score) - middle.t);
    const double mass = std::exp(normal_log_mass({a.score, b.score, b.score - a.score}));
    const double chance = std::min(mass, 2.0 * mass * miss / (b.t - a.t));
    if (chance > kMidpointTolerance && miss * scale_ * std::cosh(middle.t) > kNegligibleMove) {
      if (nodes_.size() > kMostTableNodes || b.t - a.t < kTableTolerance) {
        reject(
            "the model's steps cannot be tabulated accurately at these parameters, times and tilt");
      }
      refine(law, a, middle);
      refine(law, middle, b);
      return;
    }
    keep(middle);
    keep(b);
  }

  double centre_;
  double scale_;
  std::vector<Node> nodes_;
};

}  // namespace

StepSampler tabulated_step(const Driver& driver, double dt, double s, double core) {
  const auto table = std::make_shared<const QuantileTable>(TiltedIncrement(driver, dt, s), core);
  return [table](RandomState& state, std::size_t n, double* out) {
    kernels().normals(state, n, out);
    for (std::size_t i = 0; i < n; ++i) out[i] = (*table)(out[i]);
  };
}

}  // namespace fartail::detail
