#include "clocks/wide_table.hpp"

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/quadrature.hpp"

namespace fartail::detail {
namespace {

// The values on a piece differ by at most this factor, give or take the second number. So the
// largest one's rounding is not far above that of the rest.
constexpr double kMostPieceRatio = 64.0;
constexpr double kModestLog = 4.0;
// The error of a value, over its size: a sum of a few terms of that size.
constexpr double kWideRounding = 64.0 * kEpsilon;
// Roughness that survives so many halvings of a piece that is level enough is noise.
constexpr int kMostRoughHalvings = 4;
constexpr std::size_t kMostWidePieces = 4000;

}  // namespace

WideTable::WideTable(const std::function<double(double)>& function, double start, double reach,
                     double noise) {
  std::vector<double> marks{start};
  for (const double side : {-1.0, 1.0}) {
    double step = 1.0;
    for (double y = start, height = function(y);
         std::abs(y - start) < reach && !(height < kLeast && y != start);) {
      const double next = function(y + side * step);
      if (!(next > kMostPieceRatio * kLeast) && step > kEpsilon * reach) {
        step /= 2;
        continue;
      }
      marks.push_back(y += side * step);
      step *= 2;
      height = next;
    }
  }
  std::sort(marks.begin(), marks.end());
  edges_.push_back(marks.front());
  for (std::size_t k = 1; k < marks.size(); ++k) fit(function, marks[k - 1], marks[k], noise, 0);

  const auto& self = *this;
  const Maximum top = find_maximum(std::cref(self), low(), high(), edges_);
  peak = top.place;
  const auto fall = [&] {
    return top.height -
           0.5 * (self(std::max(peak - width, low())) + self(std::min(peak + width, high())));
  };
  while (fall() > 1.0) width /= 2;
}

void WideTable::fit(const std::function<double(double)>& function, double low, double high,
                    double noise, int depth) {
  check_cancelled();
  if (pieces_.size() > kMostWidePieces) reject("the clock is too extreme for its sums");
  Chebyshev::Samples values{};
  for (std::size_t j = 0; j < values.size(); ++j)
    values[j] = function(low + 0.5 * (1.0 + Chebyshev::nodes()[j]) * (high - low));
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  const Chebyshev piece(values);
  const double middle = 0.5 * (low + high);
  const bool is_level = -*least < kMostPieceRatio * (kModestLog + std::abs(*most));
  const bool is_smooth = piece.roughness() <= noise + kWideRounding * std::abs(*least);
  const bool is_short = high - low < 1.0;
  if ((is_level && (is_smooth || depth == kMostRoughHalvings)) ||
      !(low < middle && middle < high)) {
    pieces_.push_back(piece);
    edges_.push_back(high);
    return;
  }
  depth += is_level && is_short ? 1 : 0;
  fit(function, low, middle, noise, depth);
  fit(function, middle, high, noise, depth);
}

double WideTable::operator()(double y) const {
  const std::size_t k = piece_at(edges_, y);
  return pieces_[k](((y - edges_[k]) - (edges_[k + 1] - y)) / (edges_[k + 1] - edges_[k]));
}

}  // namespace fartail::detail
