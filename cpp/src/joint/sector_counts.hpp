// Counts of exceedances in sectors, each of which has one factor of its own. The law of a count is
// held as the logs of its chances, and its entry k, if it gets so far, is for k or more.
#pragma once

#include "engine/weighted.hpp"

namespace fartail::detail {

/// The law of the sum of two independent counts.
Vector add_counts(const Vector& first, const Vector& second, std::size_t k);

/// Given the sector's standard normal factor y, member i exceeds its bound with the chance
/// Phi(scores[i] + slopes[i] y). The factor is integrated out by the trapezoid rule.
class SectorCount {
 public:
  /// The nodes lie `spacing` widths of the narrowest possible peak apart.
  SectorCount(Vector slopes, std::size_t k, double spacing);

  /// The nodes are moved by the share `offset` of a step. With a uniform one there is no bias.
  Vector log_law(const Vector& scores, double offset);

  /// About the work of one law, in path steps.
  double cost() const;

 private:
  /// How far the likeliest factor of any count can lie from 0, on one side.
  double extent(const Vector& scores, double side) const;
  void add_member(std::size_t member, double score, std::size_t n);

  Vector slopes_;
  std::size_t top_;
  double step_;
  Panel logs_;  // a count a row, and a node a lane
  Buffer nodes_{kBatch};
  Buffer hit_{kBatch};
  Buffer miss_{kBatch};
  Buffer gap_{kBatch};
};

}  // namespace fartail::detail
