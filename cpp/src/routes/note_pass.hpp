#pragma once

#include "engine/sampler.hpp"
#include "routes/note_line.hpp"

namespace fartail::detail {

/// The paths of a note that are valued side by side.
constexpr std::size_t kNoteBatch = 128;

/// One trade's note on the lines of a plan. It borrows the trade.
struct NoteOnLines {
  NoteOnLines(const Trade& trade, std::shared_ptr<const NoteLines> planned);

  const Underlying& on;
  std::shared_ptr<const NoteLines> lines;
  LiveNote note;
  /// Factors by assets.
  Matrix loadings;
  /// Assets by factors and then the clock: each asset's response, over that to the first factor.
  Matrix responses;
  /// Steps by assets: the sum of responses at which an asset is at a level.
  Matrix at_coupon;
  Matrix at_trigger;
  Vector at_protection;
  /// Of each step's clock; none for the calendar.
  std::vector<LogTimeDensity> densities;
  /// By pass: each factor's drift under its tilt, per unit of the clock.
  std::vector<Vector> drifts;
};

/// One thread's scratch space for the note's value given all but Z.
class NoteValues {
 public:
  explicit NoteValues(std::shared_ptr<const NoteOnLines> terms);

  /// Tallies kNoteBatch values.
  void operator()(const Block& block, Tally* out);

 private:
  void draw(const SobolPoints& points, std::size_t index);
  void turn_line(const NotePass& pass);
  void shift_steps(const NotePass& pass, const Vector& drifts);
  void advance(const NotePass& pass, std::size_t step);
  /// The Z from which every asset is at its level.
  void find_roots(const double* levels, double* roots) const;
  /// The weighted chance that Z lies above each root.
  void find_tails(const double* roots, double* tails) const;
  void survive_first_step(const NotePass& pass);
  void respond();
  void add_date(const NotePass& pass, std::size_t step);
  void add_redemption(const NotePass& pass, const SobolPoints& points);

  std::shared_ptr<const NoteOnLines> terms_;
  Panel normals_;
  Panel increments_;  // standard normal, by factor and step
  // By step: the clock, its root, and the line.
  Panel clocks_;
  Panel roots_;
  Panel line_;
  Panel state_;   // each factor's Brownian motion, and then the clock
  Panel assets_;  // the sums of responses
  /// For each coupon still owed: the chance that it was paid, or the note ended, by now.
  Panel settled_;
  enum Row : std::size_t {
    kLogWeight,
    kShift,    // of Z under the tilt
    kSlope,    // of every sum of responses in Z
    kInverse,  // of that
    kEndRoot,  // the least Z at which the note has ended
    kEnded,    // the chance of that
    kRoot,
    kTail,
    kZero,
    kNever,
    kValue,
    kRows
  };
  Panel rows_{kRows, kNoteBatch};
};

}  // namespace fartail::detail
