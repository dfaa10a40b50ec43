#pragma once

#include <stdexcept>

namespace fartail {

/// Bad input. The message names the argument and the cause.
class InvalidArgument : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// The hypothesis of a formula fails. The message names it.
class AssumptionError : public InvalidArgument {
 public:
  using InvalidArgument::InvalidArgument;
};

/// A CancelScope stopped the call.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("the call was cancelled") {}
};

}  // namespace fartail
