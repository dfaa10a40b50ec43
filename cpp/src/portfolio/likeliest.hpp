// The likeliest way for a portfolio to fall. Vectors run over the positions held.
#pragma once

#include "fartail/portfolio.hpp"
#include "portfolio/holdings.hpp"

namespace fartail::detail {

/// The multipliers c of the dominating point of Holdings::put. Their shares are the positions'
/// shares there. An indicator's are 0 outside the left tail; the vanilla lies a little deeper, and
/// always gives shares.
Vector multipliers_given_clock(const Holdings& holdings, const Vector& levels, double log_x,
                               double t, Shape shape);

/// The limit as x goes to 0.
SaddlePoint saddle_point(const Holdings& holdings);

/// Minus the Esscher parameter: that of Genin (2018) where it applies and is safe, and otherwise
/// the one that minimises Chernoff's bound.
Vector tilt_multipliers(const Holdings& holdings, double log_x);

/// The last two as users see them.
SaddlePoint saddle_point_by_asset(const Holdings& holdings);
Vector tilt_by_asset(const Holdings& holdings, double x);

}  // namespace fartail::detail
