// Options on one asset that their holder may exercise early.
#pragma once

#include "fartail/options.hpp"

namespace fartail {}  // namespace fartail
