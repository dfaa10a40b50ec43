#include "numerics/chebyshev.hpp"

#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kDegree = Chebyshev::kNodes - 1;

/// T_k at each node, for k up to one above the degree.
const std::array<Chebyshev::Samples, kDegree + 2>& basis() {
  static const auto table = [] {
    std::array<Chebyshev::Samples, kDegree + 2> values{};
    for (std::size_t k = 0; k < values.size(); ++k) {
      for (std::size_t j = 0; j <= kDegree; ++j) {
        values[k][j] =
            std::cos(kPi * static_cast<double>(k * (kDegree - j) % (2 * kDegree)) / kDegree);
      }
    }
    return values;
  }();
  return table;
}

}  // namespace

const Chebyshev::Samples& Chebyshev::nodes() { return basis()[1]; }

Chebyshev::Chebyshev(const Samples& values) {
  // Working from the middle value keeps a large constant out of the rounding.
  const double level = values[kDegree / 2];
  for (std::size_t k = 0; k <= kDegree; ++k) {
    double sum = 0.0;
    for (std::size_t j = 0; j <= kDegree; ++j) {
      sum += (j % kDegree == 0 ? 0.5 : 1.0) * (values[j] - level) * basis()[k][j];
    }
    coefficients_[k] = (k % kDegree == 0 ? 1.0 : 2.0) * sum / kDegree;
  }
  coefficients_[0] += level;
}

double Chebyshev::roughness() const {
  return std::abs(coefficients_[kDegree]) + std::abs(coefficients_[kDegree - 1]);
}

double Chebyshev::end_slope(double side) const {
  double slope = 0.0;
  for (std::size_t k = kDegree; k > 0; --k) slope = side * slope + k * k * coefficients_[k];
  return slope;
}

Chebyshev::Samples Chebyshev::running_integral() const {
  const auto at = [this](std::size_t k) { return k <= kDegree ? coefficients_[k] : 0.0; };
  Samples result{};
  for (std::size_t k = 1; k <= kDegree + 1; ++k) {
    const double coefficient = ((k == 1 ? 2.0 : 1.0) * at(k - 1) - at(k + 1)) / (2.0 * k);
    for (std::size_t j = 1; j <= kDegree; ++j)
      result[j] += coefficient * (basis()[k][j] - basis()[k][0]);
  }
  return result;
}

double Chebyshev::solve(double value, double start) const {
  double t = start;
  for (int iteration = 0; iteration < 30; ++iteration) {  // three or four are usual
    // Clenshaw's recurrence, and its derivative beside it.
    double next = 0.0;
    double after = 0.0;
    double next_slope = 0.0;
    double after_slope = 0.0;
    for (std::size_t k = kDegree; k > 0; --k) {
      const double slope = 2.0 * t * next_slope + (2.0 * next - after_slope);
      const double current = 2.0 * t * next + (coefficients_[k] - after);
      after_slope = next_slope;
      next_slope = slope;
      after = next;
      next = current;
    }
    const double slope = next + t * next_slope - after_slope;
    if (!(slope > 0.0)) break;
    const double step = (t * next + (coefficients_[0] - value - after)) / slope;
    t = std::clamp(t - step, -1.0, 1.0);
    if (std::abs(step) < 1e-8) break;  // Newton's next step would be rounding
  }
  return t;
}

ChebyshevPieces::ChebyshevPieces(std::vector<double> edges,
                                 const std::vector<Chebyshev::Samples>& samples)
    : edges_(std::move(edges)),
      pieces_(samples.begin(), samples.end()),
      heights_{samples.at(0).front()},
      slopes_{pieces_.front().end_slope(-1.0) / half_width(0),
              pieces_.back().end_slope(1.0) / half_width(pieces_.size() - 1)} {
  for (const auto& piece : samples) heights_.push_back(std::max(heights_.back(), piece.back()));
}

double ChebyshevPieces::value(double x) const {
  const double inside = std::clamp(x, edges_.front(), edges_.back());
  const std::size_t i = piece_at(edges_, inside);
  return pieces_[i]((inside - edges_[i]) / half_width(i) - 1.0) +
         (x - inside) * slopes_[x > inside];
}

double ChebyshevPieces::inverse(double y) const {
  constexpr double kLeast = 1e-300;  // keeps a level stretch from dividing by 0
  const double inside = std::clamp(y, heights_.front(), heights_.back());
  const std::size_t i = piece_at(heights_, inside);
  const double share = (inside - heights_[i]) / std::max(heights_[i + 1] - heights_[i], kLeast);
  const double t = pieces_[i].solve(inside, 2.0 * share - 1.0);
  return edges_[i] + (1.0 + t) * half_width(i) +
         (y - inside) / std::max(slopes_[y > inside], kLeast);
}

}  // namespace fartail::detail
