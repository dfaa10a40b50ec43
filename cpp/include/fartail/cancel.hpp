#pragma once

#include <chrono>
#include <functional>

namespace fartail {

namespace detail {
void check_cancelled();
}

/// Makes the fartail calls of this thread interruptible while it lives.
///
/// Long calls ask `should_stop` about every 50 ms, on this thread only, and throw Cancelled when
/// it returns true. An exception that it throws reaches the caller instead. Scopes may nest.
class CancelScope {
 public:
  explicit CancelScope(std::function<bool()> should_stop);
  ~CancelScope();
  CancelScope(const CancelScope&) = delete;
  CancelScope& operator=(const CancelScope&) = delete;

 private:
  friend void detail::check_cancelled();
  std::function<bool()> should_stop_;
  std::chrono::steady_clock::time_point next_poll_;
  CancelScope* outer_;
};

}  // namespace fartail
