// An option on the least or the largest asset is a sum of pieces, one for each asset that may be
// the one (Johnson 1987). Every piece is positive, so nothing cancels at any depth.
#pragma once

#include "clocks/clock_map.hpp"
#include "gaussian/standard_box.hpp"
#include "laws/levy_process.hpp"
#include "payoffs/rainbow.hpp"
#include "routes/route.hpp"

namespace fartail::detail {

/// Whether the claim is such an option, on several assets that are Gaussian given a clock.
bool is_rainbow_on_clock(const Valuation& valuation);

/// The clock at maturity, as y = log(T / maturity).
struct MaturityClock {
  explicit MaturityClock(const Underlying& on);

  double time(double y) const;

  double maturity;
  /// No time is taken to be shorter.
  double least;
  /// Absent for the calendar.
  std::optional<ClockIncrement> law;
};

/// The payoff where one asset decides it. A call takes that asset's risky part as numeraire. Its
/// log is then x = mean(T) + sigma sqrt(T) z, for a standard normal z.
struct RainbowPiece {
  RainbowPiece(const Valuation& valuation, std::size_t asset);

  /// Another asset, whose log risky part is x + lead + pace T + sqrt(T) (slope z + own N).
  struct Rival {
    std::size_t asset;
    double lead;
    double pace;
    double slope;
    double own;
    /// The deciding asset's floor less this one's.
    double floor_gap;
    /// Whether the piece holds the paths on which the two are equal.
    bool yields;
  };

  double mean(double time) const { return start + pace * time; }
  /// The z at which the option is in the money, and the twins without a floor gap give way. Those
  /// may fail to by `slack` deviations.
  Interval interval(double time, double slack = 0.0) const;
  /// The log of the unit in which log_payoffs counts.
  double log_unit(double time) const;
  /// At each x = centre + moves[p].
  void log_payoffs(std::size_t n, double centre, const double* moves, double* out) const;
  /// How far above each x the rival's log risky part is when the two assets are equal.
  static void break_even(const Rival& rival, std::size_t n, const double* x, double* out);
  /// Of two rivals' N.
  double own_correlation(const Rival& first, const Rival& second) const;

  const LevyProcess& process;
  std::size_t decider;
  Kind kind;
  /// 1 if the rivals must lie above it, and -1 if below.
  double side;
  /// The strike less its floor.
  double strike_left;
  double start;
  double pace;
  double sigma;
  /// The x that the strike and the floors allow.
  Interval allowed{-kInfinity, kInfinity};
  /// Twins are the rivals with no noise of their own.
  std::vector<Rival> rivals;
  std::vector<Rival> twins;
};

/// A piece as a Gaussian box. Coordinate 0 is z, and 1 + j is rival j's margin over a tangent to
/// its break-even. Without floors that tangent is exact.
struct PieceBox {
  /// The tangents touch at this x. The correlations shrink by the share `ridge`.
  PieceBox(const RainbowPiece& piece, double x, double ridge);
  /// They touch at the dominating point for this clock.
  static PieceBox dominating(const RainbowPiece& piece, double time, double ridge);

  std::vector<Interval> intervals(const RainbowPiece& piece, double time,
                                  const Interval& of_z) const;

  double touch;
  /// By rival: the break-even there, its slope in x, and the margin's deviation at T = 1.
  Vector heights;
  Vector slopes;
  Vector deviations;
  Matrix corr;
};

}  // namespace fartail::detail
