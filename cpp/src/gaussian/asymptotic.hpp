#pragma once

#include "gaussian/standard_box.hpp"

namespace fartail::detail {

enum class LimitForm {
  exponent,
  /// The leading term of Hashorva and Hüsler (2003), ties included.
  sharp,
  /// The same limit, with a Mills ratio in place of one over each multiplier, and the true gap of
  /// each other bound. It does not jump at a tie, which a caller's scores only ever approach.
  continuous,
};

struct LimitFormula {
  double log_value;
  /// The coordinates whose bounds bind, and the log of each one's Mills ratio or its limit.
  std::vector<std::size_t> active = {};
  Vector log_mills = {};
};

/// The limit formula for a Gaussian box. Throws AssumptionError where it does not hold.
LimitFormula limit_formula(const StandardBox& box, LimitForm form);

}  // namespace fartail::detail
