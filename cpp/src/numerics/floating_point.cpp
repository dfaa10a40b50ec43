#include "numerics/floating_point.hpp"

// Not every C library's default environment clears the flush-to-zero bits.
#if defined(__x86_64__) || defined(_M_X64)
#define FARTAIL_HAS_MXCSR
#include <xmmintrin.h>
#endif

namespace fartail::detail {

DefaultFloatingPoint::DefaultFloatingPoint() {
  std::fegetenv(&hosts_);
#ifdef FARTAIL_HAS_MXCSR
  hosts_vector_state_ = _mm_getcsr();
#endif
  std::fesetenv(FE_DFL_ENV);
#ifdef FARTAIL_HAS_MXCSR
  _mm_setcsr(_MM_MASK_MASK);
#endif
}

DefaultFloatingPoint::~DefaultFloatingPoint() {
  std::fesetenv(&hosts_);
#ifdef FARTAIL_HAS_MXCSR
  _mm_setcsr(hosts_vector_state_);
#endif
}

}  // namespace fartail::detail
