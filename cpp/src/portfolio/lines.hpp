// The lines along which to sample a portfolio while its clock is fixed.
#pragma once

#include "portfolio/integrands.hpp"
#include "ways/search.hpp"

namespace fartail::detail {

/// However large the book, this many of its most volatile positions get lines of their own.
constexpr std::size_t kLeastTiltedPositions = 12;

/// The returns are drawn under an Esscher tilt, and one normal is left open: that of a proxy, the
/// geometric mean of the positions with given shares. X is never below its proxy.
struct ProxyLine {
  /// Where the open normal makes the proxy x.
  double root(double root_time) const {
    return -((proxy->level + entropy) / root_time + proxy->trend * root_time) / deviation;
  }

  /// About where it makes X itself x.
  double typical_root(double root_time) const {
    return root(root_time) - excess / (root_time * deviation);
  }

  /// Null for no tilt.
  std::shared_ptr<const LogCombination> tilt;
  std::shared_ptr<const LogCombination> proxy;
  double entropy;
  double deviation;
  /// The open normal's mean under the tilt, over the root of the clock.
  double tilted_mean;
  /// The integrals that it is there for, and the log of the part of each that it should draw.
  std::vector<std::pair<std::size_t, double>> parts;
  double log_chance = 0.0;
  /// What the normals across the line typically add to log X.
  double excess = 0.0;
  /// For a rise: the variance with which the normals across the line are drawn, and the log of
  /// the factor by which that grows their volume.
  double widening = 1.0;
  double log_volume = 0.0;
};

/// Integral 0 is the condition's own, and the integrands' follow.
struct LinesAtClock {
  /// Never empty. Those of the condition come first.
  std::vector<ProxyLine> lines;
  /// Laplace's approximation to the log of each integral.
  Vector log_masses;
  /// Whether X exceeds x when all normals are 0.
  bool starts_above = false;
  /// What the search for the condition's ways has left uncovered.
  Gaps gaps;
};

class LineSearch {
 public:
  /// It borrows the holdings.
  LineSearch(const Holdings& holdings, double log_x, Side side, const Integrands& integrands);

  /// An integral that is sure to lie below its entry of `log_negligible` gets no search.
  LinesAtClock at(double t, const Vector& log_negligible) const;

 private:
  /// Adds the lines of one integral. Unless it `climbs`, that is the first proxy's alone.
  void search(double t, std::size_t integral, const std::shared_ptr<const LogCombination>& tilt,
              bool climbs, LinesAtClock& found) const;
  void widen(ProxyLine& line, double t) const;
  void add_crossing_lines(double t, std::size_t leading, LinesAtClock& found) const;
  /// Serves a position's mean by the condition's lines, which are the first `count`.
  void share_lines(double t, std::size_t integral, std::size_t count, LinesAtClock& found) const;
  ProxyLine line_of(std::shared_ptr<const LogCombination> tilt, Vector shares) const;

  const Holdings& holdings_;
  double log_x_;
  Side side_;
  std::vector<std::size_t> positions_;
  /// By integrand; null for one that never gets lines of its own.
  std::vector<std::shared_ptr<const LogCombination>> tilts_;
};

}  // namespace fartail::detail
