// Lines under a mixture of Esscher tilts. Given the clock a tilt shifts the normals, and only the
// part of that shift across the line is kept. The weights follow the balance heuristic (Veach and
// Guibas 1995), so each value is a weighted payoff's mean along its line.
#pragma once

#include "sums/conditional_value.hpp"

namespace fartail::detail {

/// A component of the mixture. The clock's tilts need not be those of the Esscher tilt.
struct LineTilt {
  double log_weight;  // up to a constant common to all components
  Matrix tilt;
  Vector clock_tilts;
};

/// The mixture, prepared once for every thread to draw from. It borrows the sum.
class TiltedLines {
 public:
  TiltedLines(const SignedSum& sum, const Conditioning& given, const std::vector<LineTilt>& tilts);

  /// Room for draw() to work in.
  Panel scratch() const { return {components_.size() + 1, kBatch}; }
  /// Builds the terms of kBatch lines, and adds to their log weights.
  void draw(const SobolPoints& points, ConditionalValue& lines, Panel& scratch) const;

 private:
  struct Component {
    ClockIncrements clocks;
    /// Steps by assets: the drift that the tilt adds for each unit of the clock.
    Matrix drifts;
    Vector clock_tilts;
    double log_clock_mgf = 0.0;
  };
  using Choices = std::array<std::size_t, kBatch>;

  void share_out(const std::vector<LineTilt>& tilts);
  void shift(const Choices& chosen, ConditionalValue& lines, Panel& scratch) const;
  void weigh(const Choices& chosen, ConditionalValue& lines, Panel& scratch) const;

  const SignedSum& sum_;
  const Conditioning& given_;
  std::vector<Component> components_;
  /// The component of each of some equal parts of the first Sobol coordinate.
  std::vector<std::size_t> slots_;
  /// By component, the log of its probability times its density against the model's law: a
  /// constant, and multiples of the terms' intercepts and of the clock's increments.
  Vector constants_;
  Matrix term_multiples_;
  Matrix clock_multiples_;
};

}  // namespace fartail::detail
