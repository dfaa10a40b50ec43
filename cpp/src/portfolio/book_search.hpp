// The lines along which to sample a book of either sign, from one clock of a scan to the next.
#pragma once

#include "portfolio/book_ways.hpp"

namespace fartail::detail {

class BookSearch {
 public:
  /// It borrows the first two. A rough search skips the ways that a pilot run could not tell.
  BookSearch(const Holdings& holdings, const NormalBasis& basis, const Threshold& x, Side side,
             const Integrands& integrands, bool is_rough);

  std::size_t integrals() const { return 1 + (weighs_losses_ ? 1 : aimed_.size()); }
  LinesAtClock<PlacedLine> at(double t, const Vector& log_negligible);

 private:
  /// The condition's lines from a search, which the clocks near it take over.
  struct Explored {
    double log_t;
    double log_mass;
    bool starts_above;
    std::vector<PlacedLine> lines;
    Gaps gaps;
  };
  /// An integrand whose log is level + t trend + sqrt(t) normals' u.
  struct Aim {
    Aim(const Holdings& holdings, const NormalBasis& basis, double log_unit, const Vector& weights);

    double level = 0.0;
    double trend = 0.0;
    Vector normals;
    /// The positions' moves along `normals`.
    Vector moves;
    /// If it is one position that is held.
    std::optional<std::size_t> position;
  };

  Aim aim_at(std::size_t position) const;
  /// Makes `lines` the condition's, and shares the integrands among them.
  void adopt(std::vector<PlacedLine> lines, LinesAtClock<PlacedLine>& found) const;
  void aim_at_losses(double t, const Vector& means, double log_negligible,
                     LinesAtClock<PlacedLine>& found) const;
  void aim_at_integrand(double t, const Vector& means, std::size_t integral, double log_negligible,
                        LinesAtClock<PlacedLine>& found) const;
  void aim_at_common_fall(double t, const Vector& means, LinesAtClock<PlacedLine>& found) const;
  /// Adds the ways under `strength` times the aim's tilt, for an integral of the aim's `power`.
  void add_tilted(double t, Vector means, const Aim& aim, double strength, double power,
                  std::size_t integral, std::size_t squeezes,
                  LinesAtClock<PlacedLine>& found) const;

  const Holdings& holdings_;
  const NormalBasis& basis_;
  Threshold x_;
  Side side_;
  BookWays ways_;
  bool weighs_losses_;
  double log_range_;
  std::vector<Aim> aimed_;
  std::vector<Explored> explored_;
};

}  // namespace fartail::detail
