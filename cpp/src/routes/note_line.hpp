// Given the clock and all normals but one, Z, every asset rises with Z at every date. Each test of
// a note is then a half line in Z, and each payment a difference of normal tails.
#pragma once

#include "clocks/clock_map.hpp"
#include "laws/levy_process.hpp"
#include "payoffs/note.hpp"
#include "routes/route.hpp"

namespace fartail::detail {

/// Independent factors of the assets' correlation. The first loads on every asset, as evenly as it
/// can.
class LineFactors {
 public:
  /// Absent if a perfect hedge, or nearly one, leaves no such factor.
  static std::optional<LineFactors> of(const Covariance& covariance);

  /// Factors by assets, with the deviations in them. They move smoothly with the covariance.
  Matrix loadings(const Covariance& covariance) const;

  /// By factor: its share of the assets' variance.
  Vector variances;

 private:
  /// Each factor is what is new in one of these combinations of the standardised assets.
  std::vector<Vector> probes_;
};

/// One set of paths, and the payments that it values. A rare payment has its own, which is tilted.
struct NotePass {
  /// A short first step may be left off the line. Its first factor is then drawn within one of the
  /// outcomes in which the note lives on (Glasserman and Staum 2001).
  enum FirstStep { on_line, survives, misses_coupon, takes_coupon };

  /// `importance` says how much the payments turn on each date, up to the last that they need.
  NotePass(const Underlying& on, const LineFactors& factors, const Vector& importance,
           Vector parameter, FirstStep first);

  std::size_t steps() const { return basis.rows(); }

  FirstStep first_step;
  /// Orthonormal columns that turn normals into a factor's steps. Z is the first factor's first.
  Matrix basis;
  /// The other normals, as factor * steps + column, from the most important on.
  std::vector<std::size_t> normals;
  /// By step.
  std::vector<bool> pays_coupon;
  std::vector<bool> pays_call;
  bool pays_par = false;
  bool pays_worst = false;
  /// The Esscher parameter, if any.
  Vector tilt;
  /// By step, under that tilt; none for the calendar.
  std::vector<std::shared_ptr<const ClockMap>> clocks;
};

/// The passes of a note, which also serve trades that differ a little.
struct NoteLines {
  NoteLines(const Trade& trade, LineFactors by_asset, const Aim& aim);

  LineFactors factors;
  std::vector<NotePass> passes;
  /// The log of about the note's value.
  double log_unit;
  std::vector<RarePart> rare_parts;
};

}  // namespace fartail::detail
