// Quotes as calibration prices them: by maturity, so that their strikes share contours.
#pragma once

#include "laws/law.hpp"
#include "pricing/option_rows.hpp"

namespace fartail::detail {

class Smiles {
 public:
  /// Checks the rows and their prices.
  Smiles(const OptionRows& rows, Column prices);

  /// Row 0 has each quote's model price less its own, for the first process. Each later row has the
  /// change of that on going to a process that differs very little. Empty if some price cannot be
  /// computed.
  Matrix errors(const std::vector<std::shared_ptr<const Process>>& processes,
                double tolerance) const;

  /// By quote: its price less the value of exercising for certain, and the lesser of its legs.
  Vector time_values;
  Vector lesser_legs;

 private:
  /// The quotes of one maturity whose side out of the money is `kind`, by increasing strike.
  struct Smile {
    double maturity;
    Kind kind;
    std::vector<std::size_t> quotes = {};
    /// Over the forward.
    Vector log_strikes = {};
  };
  bool add_errors(const Smile& smile, const std::vector<std::shared_ptr<const Process>>& processes,
                  double tolerance, Matrix& errors) const;

  std::vector<Smile> smiles_;
  Vector log_cash_;
};

}  // namespace fartail::detail
