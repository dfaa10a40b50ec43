// Eight lanes on every instruction set: one AVX-512 register, two AVX2, four SSE2 or NEON. Each
// operation runs on all its registers before the next starts. That interleaves their dependency
// chains, which compilers do not do, and a polynomial is otherwise bound by latency. One register
// has nothing to interleave with, so the hottest loops take several packs at once: see over_lanes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>
#include <xsimd/xsimd.hpp>

#include "simd/compiler.hpp"
#include "simd/kernels.hpp"

// For long formulas. Inlining four SSE2 registers of each doubles the kernels' time to compile.
#if defined(__SSE2__) && !defined(__AVX2__)
#define FARTAIL_FORMULA FARTAIL_NOINLINE
#else
#define FARTAIL_FORMULA FARTAIL_INLINE
#endif
#define FARTAIL_EACH_PART FARTAIL_UNROLL for (std::size_t p = 0; p < Parts; ++p)

namespace fartail::detail {
namespace {

constexpr double kQuietNaN = std::numeric_limits<double>::quiet_NaN();

using Register = xsimd::batch<double>;
constexpr std::size_t kParts = kLanes / Register::size;

// Four chains cover an operation's latency, and 32 registers hold them with their constants.
constexpr std::size_t kWideParts = kParts == 1 ? 4 : kParts;

template <class Part, class Scalar, std::size_t Parts>
struct Pack {
  Pack() = default;
  FARTAIL_INLINE Pack(Scalar value) { FARTAIL_EACH_PART parts[p] = Part(value); }

  Part parts[Parts];
};

#define FARTAIL_LIFT(Result, signature, expression) \
  FARTAIL_INLINE Result signature {                 \
    Result result;                                  \
    FARTAIL_EACH_PART result.parts[p] = expression; \
    return result;                                  \
  }
// Friends, unlike templates, let a number stand for a pack.
#define FARTAIL_FRIEND(...) friend FARTAIL_LIFT(__VA_ARGS__)
#define FARTAIL_OPERATOR(Result, Operand, op) \
  FARTAIL_FRIEND(Result, operator op(const Operand& a, const Operand& b), a.parts[p] op b.parts[p])

template <std::size_t Parts>
struct Reals;

template <std::size_t Parts>
struct Masks : Pack<xsimd::batch_bool<double>, bool, Parts> {
  using Pack<xsimd::batch_bool<double>, bool, Parts>::Pack;

  FARTAIL_OPERATOR(Masks, Masks, &)
  FARTAIL_FRIEND(Reals<Parts>,
                 select(const Masks& mask, const Reals<Parts>& a, const Reals<Parts>& b),
                 xsimd::select(mask.parts[p], a.parts[p], b.parts[p]))
};

template <std::size_t Parts>
struct Words : Pack<xsimd::batch<std::uint64_t>, std::uint64_t, Parts> {
  using Pack<xsimd::batch<std::uint64_t>, std::uint64_t, Parts>::Pack;

  FARTAIL_OPERATOR(Words, Words, +)
  FARTAIL_OPERATOR(Words, Words, -)
  FARTAIL_OPERATOR(Words, Words, &)
  FARTAIL_OPERATOR(Words, Words, |)
  FARTAIL_OPERATOR(Words, Words, ^)
  FARTAIL_FRIEND(Words, operator<<(const Words & a, int places), a.parts[p] << places)
  FARTAIL_FRIEND(Words, operator>>(const Words & a, int places), a.parts[p] >> places)
  FARTAIL_FRIEND(Words, rotate_left(const Words& a, int places), xsimd::rotl(a.parts[p], places))
  FARTAIL_FRIEND(Reals<Parts>, as_real(const Words& a), xsimd::bitwise_cast<double>(a.parts[p]))
};

template <std::size_t Parts>
struct Reals : Pack<Register, double, Parts> {
  using Pack<Register, double, Parts>::Pack;

  FARTAIL_OPERATOR(Reals, Reals, +)
  FARTAIL_OPERATOR(Reals, Reals, -)
  FARTAIL_OPERATOR(Reals, Reals, *)
  FARTAIL_OPERATOR(Reals, Reals, /)
  FARTAIL_OPERATOR(Masks<Parts>, Reals, <)
  FARTAIL_OPERATOR(Masks<Parts>, Reals, <=)
  FARTAIL_OPERATOR(Masks<Parts>, Reals, ==)
  FARTAIL_FRIEND(Words<Parts>, as_bits(const Reals& a),
                 xsimd::bitwise_cast<std::uint64_t>(a.parts[p]))
  FARTAIL_FRIEND(Reals, operator-(const Reals & a), -a.parts[p])
  FARTAIL_FRIEND(Reals, abs(const Reals& a), xsimd::abs(a.parts[p]))
  FARTAIL_FRIEND(Reals, sqrt(const Reals& a), xsimd::sqrt(a.parts[p]))
  FARTAIL_FRIEND(Reals, min(const Reals& a, const Reals& b), xsimd::min(a.parts[p], b.parts[p]))
  FARTAIL_FRIEND(Reals, max(const Reals& a, const Reals& b), xsimd::max(a.parts[p], b.parts[p]))
  FARTAIL_FRIEND(Reals, fma(const Reals& a, const Reals& b, const Reals& c),
                 xsimd::fma(a.parts[p], b.parts[p], c.parts[p]))
};

using Real = Reals<kParts>;
using Bits = Words<kParts>;
using Mask = Masks<kParts>;

template <std::size_t Parts = kParts>
FARTAIL_LIFT(Reals<Parts>, load(const double* source),
             Register::load_unaligned(source + p * Register::size))

template <std::size_t Parts = kParts>
FARTAIL_LIFT(Words<Parts>, load(const std::uint64_t* source),
             xsimd::batch<std::uint64_t>::load_unaligned(source + p * Register::size))

template <class Part, class Scalar, std::size_t Parts>
FARTAIL_INLINE void store(Scalar* target, const Pack<Part, Scalar, Parts>& a) {
  FARTAIL_EACH_PART a.parts[p].store_unaligned(target + p * Register::size);
}

/// In any array, the groups of kLanes that fill so many registers. They start at `first`, and lie
/// `Stride` apart.
template <std::size_t Parts, std::size_t Stride>
struct Lanes {
  FARTAIL_LIFT(Reals<Parts>, of(const double* array) const,
               Register::load_unaligned(array + first + offset(p)))
  FARTAIL_INLINE void set(double* array, const Reals<Parts>& a) const {
    FARTAIL_EACH_PART a.parts[p].store_unaligned(array + first + offset(p));
  }
  static FARTAIL_INLINE Reals<Parts> filled(double value) { return value; }
  static constexpr std::size_t offset(std::size_t p) {
    return p / kParts * Stride + p % kParts * Register::size;
  }

  std::size_t first;
};

/// Calls use(lanes) on the groups that start below n, several at a time where that is faster. So a
/// lane's result must not depend on the others.
template <std::size_t Stride = kLanes, class Use>
FARTAIL_FLATTEN void over_lanes(std::size_t n, Use use) {
  constexpr std::size_t kGroups = kWideParts / kParts;
  std::size_t i = 0;
  if constexpr (kGroups > 1) {
    for (; i + (kGroups - 1) * Stride < n; i += kGroups * Stride) use(Lanes<kWideParts, Stride>{i});
  }
  for (; i < n; i += Stride) use(Lanes<kParts, Stride>{i});
}

template <std::size_t... Lane>
FARTAIL_INLINE Register gather_part(const double* table, const std::uint64_t* index,
                                    std::index_sequence<Lane...> /*lanes*/) {
  return {table[index[Lane]]...};
}

// Separate loads beat the gather instruction on most processors.
template <std::size_t Parts = kParts>
FARTAIL_LIFT(Reals<Parts>, gather(const double* table, const std::uint64_t* index),
             gather_part(table, index + p * Register::size,
                         std::make_index_sequence<Register::size>()))

/// Bit i says whether lane i is set.
template <std::size_t Parts>
FARTAIL_INLINE std::uint64_t lanes_of(const Masks<Parts>& mask) {
  std::uint64_t bits = 0;
  FARTAIL_EACH_PART bits |= mask.parts[p].mask() << (p * Register::size);
  return bits;
}

template <std::size_t Parts>
FARTAIL_INLINE bool any(const Masks<Parts>& mask) {
  auto either = mask.parts[0];
  FARTAIL_EACH_PART either = either | mask.parts[p];
  return xsimd::any(either);
}

template <std::size_t Parts>
FARTAIL_INLINE bool all(const Masks<Parts>& mask) {
  auto both = mask.parts[0];
  FARTAIL_EACH_PART both = both & mask.parts[p];
  return xsimd::all(both);
}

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
