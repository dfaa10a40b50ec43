#include "joint/tabulated_sum.hpp"

namespace fartail::detail {
namespace {

// In deviations. A root beyond this has no probability, or all of it.
constexpr double kRootReach = 1e6;
// A root that is off by e changes the normal tail by the share e (1 + |t|). The search ends on a
// move of this share, or of the second if it is a secant step near the root, whose next is far
// smaller.
constexpr double kLastMove = 1e-9;
constexpr double kLastSecantMove = 1e-6;

/// The secant method for a falling function, which strides until it has a bracket and bisects when
/// it is slow.
class SafeSecant {
 public:
  bool is_done() const { return is_done_; }

  /// Takes the value at t, and returns where to look next.
  double next(double t, double value) {
    (value > 0.0 ? low_ : high_) = t;
    const double secant = t - value * (t - last_t_) / (value - last_value_);
    const bool is_closed = low_ > -kRootReach && high_ < kRootReach;
    const double longest = is_closed ? 0.5 * older_move_ : stride_;
    const bool trusted = secant >= low_ && secant <= high_ && std::abs(secant - t) <= longest;
    double to = secant;
    if (!trusted) {
      const double stride = std::isnan(last_t_) ? 0.05 : stride_;  // the guess is usually near
      to = is_closed ? 0.5 * (low_ + high_)
                     : std::clamp(t + std::copysign(stride, value), low_, high_);
    }
    stride_ *= 2.0;
    older_move_ = std::exchange(last_move_, std::abs(to - t));
    is_done_ = last_move_ * (1.0 + std::abs(t)) <
               (trusted && std::abs(value) < 1e-3 ? kLastSecantMove : kLastMove);
    last_t_ = t;
    last_value_ = value;
    return to;
  }

 private:
  double low_ = -kRootReach;
  double high_ = kRootReach;
  double last_t_ = kNaN;
  double last_value_ = kNaN;
  double stride_ = 1.0;
  double last_move_ = kInfinity;
  double older_move_ = kInfinity;
  bool is_done_ = false;
};

}  // namespace

void TabulatedSum::log_terms(std::size_t term, std::size_t n, double* scores) const {
  double places[kBatch + kPadding] = {};
  for (std::size_t i = 0; i < n; ++i) {
    const double size = std::min(std::abs(scores[i]), 1e300);
    places[i] = size + (size < 1e8 ? std::sqrt(1.0 + size * size) : size);
  }
  kernels().log(n, places, places);
  const auto last = static_cast<double>(tables.cols() - 1);
  for (std::size_t i = 0; i < n; ++i)
    places[i] = std::min(std::max((std::copysign(places[i], scores[i]) - first) / step, 0.0), last);
  kernels().interpolate_cubic(n, places, tables.row(term), tables.cols(), scores);
}

LineRoots::LineRoots(const TabulatedSum& sum)
    : origins(sum.size(), kBatch), sum_(sum), terms_(sum.size(), kBatch), zeros_(sum.size()) {
  std::fill_n(radii.data(), kBatch, 1.0);
}

void LineRoots::log_sums(std::size_t n, const Vector& direction, const double* t, double* out) {
  for (std::size_t term = 0; term < sum_.size(); ++term) {
    double* scores = terms_.row(term);
    for (std::size_t i = 0; i < n; ++i)
      scores[i] = (origins.row(term)[i] - t[i] * direction[term]) / radii[i];
    sum_.log_terms(term, n, scores);
  }
  kernels().log_sum_exp(n, terms_.row(0), terms_.stride(), zeros_.data(), sum_.size(), out);
}

void LineRoots::find_roots(std::size_t n, const Vector& direction, double* t) {
  SafeSecant lanes[kBatch];
  double values[kBatch + kPadding];
  bool is_open = true;
  for (int iteration = 0; iteration < 200 && is_open; ++iteration) {  // bisection takes about 70
    log_sums(n, direction, t, values);
    is_open = false;
    for (std::size_t i = 0; i < n; ++i) {
      if (!lanes[i].is_done()) t[i] = lanes[i].next(t[i], values[i]);
      is_open = is_open || !lanes[i].is_done();
    }
  }
}

}  // namespace fartail::detail
