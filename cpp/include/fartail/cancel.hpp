#pragma once

#include <chrono>
#include <functional>

#include "fartail/linkage.hpp"

namespace fartail {

namespace detail {
void check_cancelled();
}

/// Makes the fartail calls of this thread interruptible while it lives.
///
/// Long calls ask `should_stop` about every 50 ms, on this thread only, and throw Cancelled when
/// it returns true. An exception that it throws reaches the caller instead. Scopes may nest.
/// A plug-in with its own copy of the library does not see its host's scopes: give it
/// Settings::should_stop.
class CancelScope {
 public:
  FARTAIL_API explicit CancelScope(std::function<bool()> should_stop);
  FARTAIL_API ~CancelScope();
  CancelScope(const CancelScope&) = delete;
  CancelScope& operator=(const CancelScope&) = delete;

 private:
  friend void detail::check_cancelled();
  std::function<bool()> should_stop_;
  std::chrono::steady_clock::time_point next_poll_;
  CancelScope* outer_;
};

}  // namespace fartail
