// Inversion for a linear form whose law may have a hump for each number of jumps.
#pragma once

#include "laws/law.hpp"

namespace fartail::detail {

/// As Transform::invert, whose cumulant must be `form`. Where one contour fails, each number of
/// jumps gets its own; the derivatives must then not depend on the chances of those numbers.
std::vector<Bounded> invert_with_humps(const LinearForm& form, const Transform& transform,
                                       Kind kind, const Vector& log_strikes);

}  // namespace fartail::detail
