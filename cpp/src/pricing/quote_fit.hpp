#pragma once

#include "models/family.hpp"
#include "pricing/option_rows.hpp"

namespace fartail::detail {

/// The model of a family that minimises the sum of the squares of weight times price error. The
/// search begins at `start`, or if that is empty, at each start of the family's list.
Calibration calibrate(const Family& family, const OptionRows& rows, Column prices, Column weights,
                      const Vector& start = {});

}  // namespace fartail::detail
