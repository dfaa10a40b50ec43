#pragma once

#include "numerics/chebyshev.hpp"
#include "numerics/density.hpp"

namespace fartail::detail {

/// log cdf - log sf in polynomial pieces. It is increasing and smooth, and carries both tails with
/// relative accuracy. The table reaches past the least double; beyond it, tails are integrated.
class OddsTable {
 public:
  /// It borrows the density.
  explicit OddsTable(const Density& density);

  /// With `in_range`, odds that no double can hold come back as infinite, which is quicker.
  double log_odds(double y, bool in_range = false) const;
  /// The y with these log odds, for any that a probability in a double can have.
  double quantile(double log_odds) const;
  /// The log density, interpolated where the table has it.
  double log_pdf(double y) const;

 private:
  /// A polynomial in the place of y between `low` and `high`, or in a power of |y| beside a pole.
  struct Piece {
    double place(double y) const;
    double point(double t) const;

    double low;
    double high;
    Chebyshev polynomial = {};
    double power = 0.0;
  };

  std::vector<double> first_edges() const;
  void fit_density(double low, double high, int depth);
  void split_evenly(const Piece& fitted, double low, double high, int depth,
                    std::vector<Chebyshev::Samples>& logs);
  void accumulate(const std::vector<Chebyshev::Samples>& logs);
  double log_mass_beyond(double y, std::size_t side) const;

  const Density& density_;
  Landmarks landmarks_;
  std::vector<Piece> log_densities_;
  std::vector<Piece> pieces_;
  std::vector<double> edges_;
  std::vector<double> edge_odds_;
};

}  // namespace fartail::detail
