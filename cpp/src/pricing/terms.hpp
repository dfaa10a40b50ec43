#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "fartail/models.hpp"
#include "fartail/options.hpp"

namespace fartail::detail {

/// What an option looks at. A European is an average over one fixing.
enum class Style { average, geometric, digital, barrier, lookback, custom };

/// What it pays once in the money: the distance from the strike, or 1.
enum class Shape { vanilla, digital };

/// Writes one payoff for each path of prices.
using BatchPayoff = std::function<void(const Paths& prices, double* payoffs)>;

/// What an option's constructor was given, checked.
struct Terms {
  Style style;
  std::vector<double> strikes;
  double maturity;
  Kind kind;
  std::vector<double> fixings;
  std::vector<double> weights;  // empty for all ones
  double barrier = 0.0;
  Knock knock = Knock::down_and_out;
  BatchPayoff function = {};

  Shape shape() const { return style == Style::digital ? Shape::digital : Shape::vanilla; }
  bool knocks_in() const { return knock == Knock::down_and_in || knock == Knock::up_and_in; }
  /// The kind of digital option that pays when the barrier is hit.
  Kind barrier_side() const {
    return knock == Knock::down_and_in || knock == Knock::down_and_out ? Kind::put : Kind::call;
  }
};

inline double sign_of(Kind kind) { return kind == Kind::put ? -1.0 : 1.0; }
inline Kind opposite(Kind kind) { return kind == Kind::put ? Kind::call : Kind::put; }

/// An option that pays a function of whole batches of paths.
Option batch_payoff(BatchPayoff function, double maturity, const Fixings& fixings);

}  // namespace fartail::detail
