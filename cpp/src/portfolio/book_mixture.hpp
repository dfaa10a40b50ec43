// A sampling law for a book of either sign, dense or on factors, with a line for each way.
#pragma once

#include "portfolio/book_ways.hpp"
#include "portfolio/line_choice.hpp"
#include "portfolio/tail_draws.hpp"
#include "sums/signed_line.hpp"

namespace fartail::detail {

class BookMixture {
 public:
  /// It borrows the holdings. A rough one serves a pilot run.
  BookMixture(const Holdings& holdings, const Threshold& x, Side side, const Integrands& integrands,
              bool is_rough);

  /// One thread's.
  struct Scratch {
    explicit Scratch(const BookMixture& mixture);

    /// One sample a row.
    Matrix normals;
    Matrix moves;
    SignedLine roots;
  };
  /// G stays open, except on X = x.
  void draw(const Uniforms& levels, Scratch& scratch, TailDraws& draws) const;

  /// The dimensions that come before the normals.
  std::size_t first_normal() const { return choice_.dimensions() + 1; }
  /// In path steps.
  double cost() const;
  const Gaps& gaps() const { return choice_.gaps; }

 private:
  LineChoice lay_lines(const Integrands& integrands, bool is_rough);
  /// The part of a sample's line that lies in that line's own cell.
  Interval own_cell(const LineChoice::Drawn& drawn, const double* across) const;

  const Holdings& holdings_;
  Threshold x_;
  Side side_;
  bool has_integrands_;
  NormalBasis basis_;
  /// By the turn of their search.
  std::vector<std::vector<PlacedLine>> lines_;
  LineChoice choice_;
};

}  // namespace fartail::detail
