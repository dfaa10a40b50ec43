// The lines along which to sample a portfolio while its clock is fixed.
#pragma once

#include "portfolio/clock_scan.hpp"
#include "portfolio/integrands.hpp"

namespace fartail::detail {

/// The returns are drawn under an Esscher tilt, and one normal is left open: that of a proxy, the
/// geometric mean of the positions with given shares. X is never below its proxy.
struct ProxyLine : LineShare {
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
  /// What the normals across the line typically add to log X.
  double excess = 0.0;
  /// For a rise: the variance with which the normals across the line are drawn, and the log of
  /// the factor by which that grows their volume.
  double widening = 1.0;
  double log_volume = 0.0;
};

class LineSearch {
 public:
  /// It borrows the holdings.
  LineSearch(const Holdings& holdings, double log_x, Side side, const Integrands& integrands);

  std::size_t integrals() const { return 1 + tilts_.size(); }
  LinesAtClock<ProxyLine> at(double t, const Vector& log_negligible) const;

 private:
  /// Adds the lines of one integral. Unless it `climbs`, that is the first proxy's alone.
  void search(double t, std::size_t integral, const std::shared_ptr<const LogCombination>& tilt,
              bool climbs, LinesAtClock<ProxyLine>& found) const;
  void widen(ProxyLine& line, double t) const;
  void add_crossing_lines(double t, std::size_t leading, LinesAtClock<ProxyLine>& found) const;
  /// Serves a position's mean by the condition's lines, which are the first `count`.
  void share_lines(double t, std::size_t integral, std::size_t count,
                   LinesAtClock<ProxyLine>& found) const;
  ProxyLine line_of(std::shared_ptr<const LogCombination> tilt, Vector shares) const;

  const Holdings& holdings_;
  double log_x_;
  Side side_;
  std::vector<std::size_t> positions_;
  /// By integrand; null for one that never gets lines of its own.
  std::vector<std::shared_ptr<const LogCombination>> tilts_;
};

}  // namespace fartail::detail
