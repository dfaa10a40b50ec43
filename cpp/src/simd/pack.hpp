// Eight lanes on every instruction set: one AVX-512 register, two AVX2, four SSE2 or NEON. Each
// operation runs on all its registers before the next starts. That interleaves their dependency
// chains, which compilers do not do, and a polynomial is otherwise bound by latency.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <xsimd/xsimd.hpp>

#include "simd/kernels.hpp"

#define FARTAIL_INLINE inline __attribute__((always_inline))
// For long formulas. Inlining four SSE2 registers of each doubles the kernels' time to compile.
#if defined(__SSE2__) && !defined(__AVX2__)
#define FARTAIL_FORMULA inline __attribute__((noinline))
#else
#define FARTAIL_FORMULA FARTAIL_INLINE
#endif
#define FARTAIL_EACH_PART _Pragma("GCC unroll 8") for (std::size_t p = 0; p < kParts; ++p)

namespace fartail::detail {
namespace {

using Register = xsimd::batch<double>;
constexpr std::size_t kParts = kLanes / Register::size;

template <class Part, class Scalar>
struct Pack {
  Pack() = default;
  FARTAIL_INLINE Pack(Scalar value) { FARTAIL_EACH_PART parts[p] = Part(value); }

  Part parts[kParts];
};

using Real = Pack<Register, double>;
using Bits = Pack<xsimd::batch<std::uint64_t>, std::uint64_t>;
using Mask = Pack<xsimd::batch_bool<double>, bool>;

#define FARTAIL_LIFT(Result, signature, expression) \
  FARTAIL_INLINE Result signature {                 \
    Result result;                                  \
    FARTAIL_EACH_PART result.parts[p] = expression; \
    return result;                                  \
  }
#define FARTAIL_LIFT_OPERATOR(Result, Operand, op) \
  FARTAIL_LIFT(Result, operator op(const Operand& a, const Operand& b), a.parts[p] op b.parts[p])

FARTAIL_LIFT_OPERATOR(Real, Real, +)
FARTAIL_LIFT_OPERATOR(Real, Real, -)
FARTAIL_LIFT_OPERATOR(Real, Real, *)
FARTAIL_LIFT_OPERATOR(Real, Real, /)
FARTAIL_LIFT_OPERATOR(Mask, Real, <)
FARTAIL_LIFT_OPERATOR(Mask, Real, <=)
FARTAIL_LIFT_OPERATOR(Mask, Real, ==)
FARTAIL_LIFT_OPERATOR(Mask, Mask, &)
FARTAIL_LIFT_OPERATOR(Bits, Bits, +)
FARTAIL_LIFT_OPERATOR(Bits, Bits, &)
FARTAIL_LIFT_OPERATOR(Bits, Bits, |)
FARTAIL_LIFT_OPERATOR(Bits, Bits, ^)
FARTAIL_LIFT(Bits, operator<<(const Bits & a, int places), a.parts[p] << places)
FARTAIL_LIFT(Bits, operator>>(const Bits & a, int places), a.parts[p] >> places)
FARTAIL_LIFT(Bits, as_bits(const Real& a), xsimd::bitwise_cast<std::uint64_t>(a.parts[p]))
FARTAIL_LIFT(Real, as_real(const Bits& a), xsimd::bitwise_cast<double>(a.parts[p]))
FARTAIL_LIFT(Real, operator-(const Real & a), -a.parts[p])
FARTAIL_LIFT(Real, abs(const Real& a), xsimd::abs(a.parts[p]))
FARTAIL_LIFT(Real, sqrt(const Real& a), xsimd::sqrt(a.parts[p]))
FARTAIL_LIFT(Real, min(const Real& a, const Real& b), xsimd::min(a.parts[p], b.parts[p]))
FARTAIL_LIFT(Real, max(const Real& a, const Real& b), xsimd::max(a.parts[p], b.parts[p]))
FARTAIL_LIFT(Real, fma(const Real& a, const Real& b, const Real& c),
             xsimd::fma(a.parts[p], b.parts[p], c.parts[p]))
FARTAIL_LIFT(Real, select(const Mask& mask, const Real& a, const Real& b),
             xsimd::select(mask.parts[p], a.parts[p], b.parts[p]))
FARTAIL_LIFT(Real, load(const double* source),
             Register::load_unaligned(source + p * Register::size))
FARTAIL_LIFT(Bits, load(const std::uint64_t* source),
             xsimd::batch<std::uint64_t>::load_unaligned(source + p * Register::size))

template <class Part, class Scalar>
FARTAIL_INLINE void store(Scalar* target, const Pack<Part, Scalar>& a) {
  FARTAIL_EACH_PART a.parts[p].store_unaligned(target + p * Register::size);
}

template <std::size_t... Lane>
FARTAIL_INLINE Register gather_part(const double* table, const std::uint64_t* index,
                                    std::index_sequence<Lane...> /*lanes*/) {
  return {table[index[Lane]]...};
}

// Separate loads beat the gather instruction on most processors.
FARTAIL_LIFT(Real, gather(const double* table, const std::uint64_t* index),
             gather_part(table, index + p * Register::size,
                         std::make_index_sequence<Register::size>()))

/// Bit i says whether lane i is set.
FARTAIL_INLINE unsigned lanes_of(const Mask& mask) {
  unsigned bits = 0;
  FARTAIL_EACH_PART bits |= mask.parts[p].mask() << (p * Register::size);
  return bits;
}

FARTAIL_INLINE bool any(const Mask& mask) { return lanes_of(mask) != 0; }
FARTAIL_INLINE bool all(const Mask& mask) { return lanes_of(mask) == (1U << kLanes) - 1; }

/// Folds the lanes with `combine`, in an order that no instruction set changes.
template <class Combine>
FARTAIL_INLINE double fold(const Real& a, Combine combine) {
  double lane[kLanes];
  store(lane, a);
  return combine(combine(combine(lane[0], lane[4]), combine(lane[2], lane[6])),
                 combine(combine(lane[1], lane[5]), combine(lane[3], lane[7])));
}

FARTAIL_INLINE double sum_of(const Real& a) {
  return fold(a, [](double x, double y) { return x + y; });
}

FARTAIL_INLINE double largest_of(const Real& a) {
  return fold(a, [](double x, double y) { return x > y ? x : y; });
}

}  // namespace
}  // namespace fartail::detail
