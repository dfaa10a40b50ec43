#pragma once

#include <stdexcept>

#include "fartail/linkage.hpp"

namespace fartail {

/// Bad input. The message names the argument and the cause.
class FARTAIL_EXCEPTION InvalidArgument : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// The hypothesis of a formula fails. The message names it.
class FARTAIL_EXCEPTION AssumptionError : public InvalidArgument {
 public:
  using InvalidArgument::InvalidArgument;
};

/// A CancelScope, or Settings::should_stop, stopped the call.
class FARTAIL_EXCEPTION Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("the call was cancelled") {}
};

}  // namespace fartail
