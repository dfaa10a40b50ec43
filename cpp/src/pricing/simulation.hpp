#pragma once

#include "laws/law.hpp"

namespace fartail::detail {

/// Model::simulate, into the n by times by assets values that `memory` gives once all is checked.
void simulate(const Process& process, const Vector& times, std::size_t n, std::uint64_t seed,
              const Matrix& tilt, unsigned threads, const std::function<double*()>& memory);

/// Process::cumulant, with `u` checked.
double checked_cumulant(const Process& process, const Values& u);

}  // namespace fartail::detail
