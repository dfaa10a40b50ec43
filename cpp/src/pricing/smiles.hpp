// Quotes as calibration prices them: by maturity, so that their strikes share contours.
#pragma once

#include "models/family.hpp"
#include "pricing/option_rows.hpp"

namespace fartail::detail {

class Smiles {
 public:
  /// Checks the rows and their prices.
  Smiles(const OptionRows& rows, Column prices);

  /// Row 0 has each quote's model price less its own, and each later row the derivative of that in
  /// one parameter. Empty if there is no such model, or some price cannot be computed.
  Matrix errors(const Family& family, const Vector& values, double tolerance) const;

  /// By quote: its price less the value of exercising for certain, and the lesser of its legs.
  Vector time_values;
  Vector lesser_legs;

 private:
  /// The quotes of one maturity with one side out of the money.
  struct Smile {
    Strip strip;
    std::vector<std::size_t> quotes = {};
    /// The least of their positive time values, over its strike; at most 1.
    double least_value = 1.0;
  };

  std::vector<Smile> smiles_;
  Vector cash_;
};

}  // namespace fartail::detail
