// The core works with infinities, NaNs and subnormals, in round to nearest.
#pragma once

#include <cfenv>

#if defined(__FAST_MATH__) || defined(_M_FP_FAST) || defined(__ASSOCIATIVE_MATH__) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "fartail gives wrong numbers under -ffast-math, -ffinite-math-only or /fp:fast"
#endif

namespace fartail::detail {

/// While it lives this thread has no traps, flushes nothing to zero, and rounds to nearest. The
/// host then gets its own settings and flags back. Every way into the core holds one.
class DefaultFloatingPoint {
 public:
  DefaultFloatingPoint();
  ~DefaultFloatingPoint();
  DefaultFloatingPoint(const DefaultFloatingPoint&) = delete;
  DefaultFloatingPoint& operator=(const DefaultFloatingPoint&) = delete;

 private:
  std::fenv_t hosts_{};
  [[maybe_unused]] unsigned hosts_vector_state_ = 0;
};

}  // namespace fartail::detail
