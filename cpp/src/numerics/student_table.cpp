#include "numerics/student_table.hpp"

#include <cstdint>
#include <cstring>

#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

// A piece's index is the exponent of v and the first three bits of its fraction.
constexpr unsigned kBitsInPiece = 49;
constexpr std::uint64_t kFirstPiece = 1023U << 3U;
// Past about this log x no table is needed, since the tail is a power to rounding.
constexpr double kLastLogDepth = 100.0;

}  // namespace

template <class Function>
void OctaveTable::fit(std::size_t index, const Function& function) {
  if (index >= pieces_.size()) pieces_.resize(index + 1, {kNaN});
  Coefficients nodes;
  Coefficients& c = pieces_[index];
  for (std::size_t j = 0; j < kNodes; ++j) {
    nodes[j] = std::cos(kPi * (j + 0.5) / kNodes);
    c[j] = function(std::ldexp(1.0 + (2 * (index % 8) + 1 + nodes[j]) / 16.0, index / 8));
  }
  // Divided differences, and from those the powers' coefficients (Björck and Pereyra 1970).
  for (std::size_t k = 1; k < kNodes; ++k) {
    for (std::size_t j = kNodes - 1; j >= k; --j)
      c[j] = (c[j] - c[j - 1]) / (nodes[j] - nodes[j - k]);
  }
  for (std::size_t k = kNodes - 1; k-- > 0;) {
    for (std::size_t j = k; j + 1 < kNodes; ++j) c[j] -= nodes[k] * c[j + 1];
  }
}

template <class Function>
double OctaveTable::at(double v, const Function& function) {
  constexpr std::uint64_t kWidth = std::uint64_t{1} << kBitsInPiece;
  std::uint64_t bits = 0;
  std::memcpy(&bits, &v, sizeof v);
  const std::size_t index = bits / kWidth - kFirstPiece;
  if (index >= pieces_.size() || std::isnan(pieces_[index][0])) fit(index, function);
  const double t = static_cast<std::int64_t>(bits % kWidth) * (2.0 / kWidth) - 1.0;
  const Coefficients& c = pieces_[index];
  // Estrin's scheme, whose chain of dependent steps is short.
  const auto pair = [&](std::size_t k) { return c[k] + t * c[k + 1]; };
  const double t2 = t * t;
  const double t4 = t2 * t2;
  return pair(0) + (t2 * pair(2) + t4 * (pair(4) + t2 * pair(6) + t4 * pair(8)));
}

StudentTable::StudentTable(double df) : df_(df), law_(df) {}

void StudentTable::log_tails(std::size_t n, const double* x, double* out) {
  // The density has poles at i sqrt(df), which this puts four units of v away.
  const double scale = 0.25 * std::min(1.0, std::sqrt(df_));
  const double inverse = 1.0 / scale;
  const double last = std::exp(kLastLogDepth);
  const auto exact = [&](double v) { return law_.log_tail((v - 1.0) * scale); };
  for (std::size_t i = 0; i < n; ++i) {
    const double size = std::abs(x[i]);
    out[i] = size < last ? tails_.at(1.0 + size * inverse, exact) : law_.log_tail(size);
  }
}

// The table holds log(x / y) for y = -log(2 p), which is smooth at y = 0. Its nearest singularity
// is at p = 1, or for a small df near y = i pi df.
void StudentTable::depths(std::size_t n, const double* log_tails, double* out) {
  const double scale = std::min(kLogTwo, df_);
  const double inverse = 1.0 / scale;
  const auto exact = [&](double v) {
    const double y = (v - 1.0) * scale;
    return std::log(law_.tail_quantile(-y - kLogTwo) / y);
  };
  const auto fall = [&](std::size_t i) { return std::max(-log_tails[i] - kLogTwo, 0.0); };
  for (std::size_t i = 0; i < n; ++i) {
    const double y = fall(i);
    out[i] = y < kLastLogDepth * df_ ? depths_.at(1.0 + y * inverse, exact) : kNaN;
  }
  kernels().elementary(Elementary::exp, n, out, out);
  for (std::size_t i = 0; i < n; ++i) out[i] *= fall(i);
}

}  // namespace fartail::detail
