// A sampling law for any side of x and any integrands, with a line for each way.
#pragma once

#include "portfolio/line_choice.hpp"
#include "portfolio/lines.hpp"
#include "portfolio/tail_draws.hpp"

namespace fartail::detail {

class LineMixture {
 public:
  /// It borrows the holdings.
  LineMixture(const Holdings& holdings, double log_x, Side side, const Integrands& integrands);

  /// `side` is its own, or `equal` for a rough density. `normals` is scratch space, with as many
  /// rows as the holdings' rank. G stays open below x if there are no integrands.
  void draw(Side side, const Uniforms& levels, Panel& normals, TailDraws& draws) const;

  /// In path steps.
  double cost() const;

  /// The dimensions that come before the normals.
  std::size_t first_normal(Side side) const {
    return choice_.dimensions() + (side == Side::equal ? 0 : 1);
  }
  const Gaps& gaps() const { return choice_.gaps; }

 private:
  /// What a sample has drawn before its normals.
  struct Choice {
    double root_time;
    const std::vector<ProxyLine>* lines;
    const ProxyLine* line;
    /// For a rise: the squared length of the normals across the line.
    double across = 0.0;
  };

  /// Puts atoms on the open lines, with the weights that each would have without the other lines.
  static void place_atoms(Side side, const Choice* choices, const double* levels, TailDraws& draws);
  static void reach_overlaps(const Choice* choices, const double* levels, TailDraws& draws);
  /// Weighs the atoms against all the lines. `noise` holds the lines' normal parts at G = 0.
  void weigh_atoms(Side side, const Choice* choices, const Matrix& noise, TailDraws& draws) const;

  const Holdings& holdings_;
  double log_x_;
  bool has_integrands_;
  Matrix loadings_;
  /// By the turn of their search.
  std::vector<std::vector<ProxyLine>> lines_;
  LineChoice choice_;
};

}  // namespace fartail::detail
