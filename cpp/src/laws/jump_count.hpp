#pragma once

#include "laws/levy_process.hpp"

namespace fartail::detail {

/// The sum over steps of length dt[k] of a jump diffusion's increments, each along directions[k],
/// given that it jumps `count` times in all. It borrows the arguments.
LinearForm::Part part_with_jumps(const Driver::JumpDiffusion& driver,
                                 const std::vector<Direction>& directions, const Vector& dt,
                                 int count);

}  // namespace fartail::detail
