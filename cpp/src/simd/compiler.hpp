// What GCC and Clang spell one way, and MSVC another.
#pragma once

#include <cstdint>

#ifdef __GNUC__
#define FARTAIL_INLINE inline __attribute__((always_inline))
#define FARTAIL_NOINLINE inline __attribute__((noinline))
#define FARTAIL_FLATTEN inline __attribute__((flatten))
#define FARTAIL_UNROLL _Pragma("GCC unroll 16")
#else
#include <intrin.h>

#include <cstdlib>
#define FARTAIL_INLINE __forceinline
#define FARTAIL_NOINLINE inline __declspec(noinline)
#define FARTAIL_FLATTEN inline
#define FARTAIL_UNROLL
#endif

namespace fartail::detail {
namespace {

/// Of a word that is not 0.
FARTAIL_INLINE unsigned trailing_zeros(std::uint64_t word) {
#ifdef __GNUC__
  return __builtin_ctzll(word);
#else
  unsigned long place = 0;
  _BitScanForward64(&place, word);
  return place;
#endif
}

FARTAIL_INLINE std::uint32_t bytes_reversed(std::uint32_t word) {
#ifdef __GNUC__
  return __builtin_bswap32(word);
#else
  return _byteswap_ulong(word);
#endif
}

}  // namespace
}  // namespace fartail::detail
