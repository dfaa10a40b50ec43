// A sampling law for X <= x that needs only the clock's density. The normal direction along which
// the portfolio likeliest falls is left open, the other normals are narrowed by the curvature of
// the event, and the clock is drawn from about its law given the event.
#pragma once

#include "engine/sampler.hpp"
#include "fartail/errors.hpp"
#include "portfolio/integrands.hpp"
#include "portfolio/tail_draws.hpp"
#include "random/log_linear_law.hpp"

namespace fartail::detail {

/// The threshold is at or below a floor of the portfolio.
class OutOfReach : public InvalidArgument {
 public:
  using InvalidArgument::InvalidArgument;
};

class TailProposal {
 public:
  enum class Target {
    below,
    equal,
    /// For rejection: the root is that of the geometric mean, whose event contains X <= x.
    enclosing,
  };

  TailProposal(const Holdings& holdings, double log_x, Target target);

  /// Gives each position a coordinate of the quasi-random points that moves it most. The law stays
  /// the same, but a position's own mean is then nearly an integral in one dimension.
  void align_with_positions();

  /// `normals` is scratch space, with as many rows as the holdings' rank.
  void draw(const Uniforms& levels, Panel& normals, TailDraws& draws) const;

  /// The dimensions that come before the normals.
  std::size_t first_normal() const { return clock_ ? 2 : 1; }

  /// Under Target::enclosing, the log of a bound on the cdf terms.
  double log_bound() const;
  /// In path steps: the clock, and each position's root search and row of the matrix product.
  double cost() const {
    return 40.0 + holdings_.size() * (6.0 + (holdings_.rank() + alignment_.rows()) / 75.0);
  }

  /// What an audit needs to know of the law.
  struct Outline {
    /// A cell of the clock, with the log of its chance.
    struct Node {
      double root_time;
      double root;     // the largest G, or its only value
      double typical;  // G
      double log_chance;
      /// The cell's chance under the clock's own law, over the whole integral.
      double log_prior;
    };
    std::vector<Node> nodes;
    /// The geometric mean's shares, its deviation, and its covariance with each position.
    Vector shares;
    double deviation;
    Vector covariances;
    /// About the slope of the log cdf in log x.
    double elasticity;
    /// Whether x lies below the portfolio's centre, at the typical clock and at the likeliest.
    bool is_left_tail;
  };
  Outline outline() const;

 private:
  /// The geometric mean's root at a clock value, and what follows from it.
  struct Guide {
    double root_time;
    double z;
    double typical;    // E[G | G <= z]
    double narrowing;  // a normal's precision is 1 + its curvature times this
  };
  Guide guide(double log_t) const;
  double log_clock_density(double s) const;
  Maximum clock_maximum() const;

  void draw_normals(const Uniforms& levels, std::size_t dimension, Panel& normals,
                    Panel& scratch) const;

  void choose_shares(double t);
  void choose_direction();
  void rotate_by_curvature();
  void soften_curvatures(const Guide& at);

  const Holdings& holdings_;
  double log_x_;
  Target target_;
  Vector shares_;
  double gap_ = 0.0;  // log x less the log of the geometric mean, at clock 0
  double trend_ = 0.0;
  double deviation_ = 0.0;
  Vector direction_;  // by position
  Matrix rest_;       // the other normals' loadings, one a row
  Matrix alignment_;  // orthonormal rows that take the points' normals to those; or empty
  Vector curvatures_;
  double other_curvature_ = 0.0;  // the sum over normals that are not narrowed
  std::optional<LogLinearLaw> clock_;
  Guide likeliest_{};
  double likeliest_place_ = 0.0;
  bool has_negative_slope_ = false;
};

}  // namespace fartail::detail
