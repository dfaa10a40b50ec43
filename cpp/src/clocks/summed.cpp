// The sum of independent copies of a clock, by repeated doubling. Each convolution is an integral
// over the log odds of the first part's share, whose positive integrand keeps both tails.
#include "clocks/mixing.hpp"
#include "clocks/wide_table.hpp"
#include "numerics/checks.hpp"
#include "numerics/gamma_function.hpp"
#include "numerics/quadrature.hpp"

namespace fartail::detail {
namespace {

// Each copy adds its error, and each doubling some hundredths of a second.
constexpr std::size_t kMostCopies = 100'000;
// The tolerance bounds the coarser rule. The finer one, which is used, is left with about this
// noise.
constexpr double kSumTolerance = 1e-10;
constexpr double kSumNoise = 1e-12;
// A power tail is its first term to rounding this many of its decay lengths out, in log T. No table
// goes further than the second number, which a clock in a double cannot.
constexpr double kPowerReach = 40.0;
constexpr double kWidestReach = 1500.0;

/// The log density of log T, less the single clock's origin, for a sum of `count` copies.
class SumOfCopies {
 public:
  explicit SumOfCopies(const Mixing& one)
      : SumOfCopies(one, 1.0, [&one](double y) { return one.log_density()->log_pdf(y); }) {}

  SumOfCopies(const SumOfCopies& a, const SumOfCopies& b)
      : SumOfCopies(*a.one_, a.count_ + b.count_, [&](double y) { return convolved(a, b, y); }) {}

  // Past the table all copies are alike to leading order, unless one carries a power tail.
  double operator()(double y) const {
    const double edge = std::clamp(y, table.low(), table.high());
    if (edge == y) return table(y);
    const double sharing = y > edge && has_power_tail(*one_) ? 1.0 : count_;
    const auto each = [&](double at) {
      return one_->log_density()->log_pdf(at - std::log(sharing));
    };
    return table(edge) + sharing * (each(y) - each(edge));
  }

  double noise;
  WideTable table;

 private:
  SumOfCopies(const Mixing& one, double count, const std::function<double(double)>& function)
      : noise(kSumNoise + one.log_density()->landmarks().noise),
        table(function, std::log(count), reach_of(one, count), noise),
        one_(&one),
        count_(count) {}

  static TailConstants tail_of(const Mixing& one) { return one.tail().value_or(TailConstants{}); }
  static bool has_power_tail(const Mixing& one) { return tail_of(one).rate == 0.0; }

  static double reach_of(const Mixing& one, double count) {
    if (!has_power_tail(one)) return kWidestReach;
    const double index = std::min(-1.0 - tail_of(one).power, 1.0);
    return std::min((kPowerReach + std::log(count)) / index, kWidestReach);
  }

  // The mass lies where the parts are in proportion, or where one of them is at its own peak.
  static double convolved(const SumOfCopies& a, const SumOfCopies& b, double y) {
    const auto integrand = [&](double odds) {
      const double log_share = -log_add(0.0, -odds);
      return a(y + log_share) + b(y + log_share - odds);
    };
    const double even = std::log(a.count_ / b.count_);
    const double low = std::min(a.table.low() - y, even - 1.0);
    const double high = std::max(y - b.table.low(), even + 1.0);
    std::vector<double> grid;
    constexpr double kGridRatio = 4.0;
    add_geometric_grid(even, 2.0 * a.table.width, high - low, kGridRatio, grid);
    for (const double side : {-1.0, 1.0}) {
      const WideTable& small = side < 0.0 ? a.table : b.table;
      if (y < small.peak + 1.0) continue;
      const double odds = side * (log_subtract(y, small.peak) - small.peak);
      add_geometric_grid(odds, 2.0 * small.width, std::abs(odds), kGridRatio, grid);
    }
    const double rounding = 1e3 * kEpsilon * std::abs(integrand(even));
    return log_integral_on_grid(integrand, low, high, grid, std::max(kSumTolerance, rounding))
        .log_value;
  }

  const Mixing* one_;
  double count_;
};

class SummedMixing final : public Mixing, private Density {
 public:
  SummedMixing(std::shared_ptr<const Mixing> one, std::size_t count)
      : one_(std::move(one)), count_(count) {}

  double mean() const override { return count_ * one_->mean(); }
  double variance() const override { return count_ * one_->variance(); }
  double log_mgf(double s) const override { return count_ * one_->log_mgf(s); }

  // The transform's singularity at the rate is raised to the power of the count.
  std::optional<TailConstants> tail() const override {
    const auto [rate, root, power, log_c] = one_->tail().value_or(TailConstants{});
    const auto n = static_cast<double>(count_);
    if (root > 0.0) {
      const auto log_front = [](double m, double alpha) {
        return -(2.0 * alpha + 1.0) * std::log(0.5 * m) - 0.5 * std::log(4.0 * kPi);
      };
      const double alpha = n * (power + 0.75) - 0.75;
      const double m = root * std::sqrt(n);
      return TailConstants{rate, m, alpha,
                           n * (log_c - log_front(root, power)) + log_front(m, alpha)};
    }
    const double shape = power + 1.0;
    if (shape < 0.0)
      return TailConstants{rate, 0.0, power, log_c + std::log(n) + (n - 1.0) * one_->log_mgf(rate)};
    // At a shape of 0 the tail has a power of log t, and no constant.
    return TailConstants{
        rate, 0.0, n * shape - 1.0,
        shape > 0.0 ? n * (log_c + log_gamma(shape)) - log_gamma(n * shape) : kNaN};
  }

  std::shared_ptr<const Mixing> tilted(double s) const override {
    return summed_mixing(one_->tilted(s), count_);
  }

  const Density* log_density() const override { return this; }
  double log_origin() const override { return one_->log_origin() + sum().table.peak; }

  Landmarks mixture_landmarks(double beta) const override {
    Landmarks result = Mixing::mixture_landmarks(beta);
    const Landmarks single = one_->mixture_landmarks(beta);
    result.tail_index = single.tail_index;
    result.far = std::min(single.far * std::exp(std::max(sum().table.peak, 0.0)), 1e300);
    return result;
  }

 private:
  struct Whole : SumOfCopies {
    explicit Whole(const SummedMixing& of)
        : SumOfCopies(doubled(SumOfCopies(*of.one_), of.count_)) {}
  };

  static SumOfCopies doubled(const SumOfCopies& single, std::size_t count) {
    if (count == 1) return single;
    const SumOfCopies half = doubled(single, count / 2);
    const SumOfCopies even(half, half);
    return count % 2 == 0 ? even : SumOfCopies(even, single);
  }

  const SumOfCopies& sum() const { return whole_.from(*this); }

  double log_pdf(double y) const override {
    const SumOfCopies& whole = sum();
    return whole(whole.table.peak + y);
  }

  Landmarks landmarks() const override {
    Landmarks result{0.0, sum().table.width};
    result.noise = 4.0 * sum().noise;
    return result;
  }

  std::shared_ptr<const Mixing> one_;
  std::size_t count_;
  Lazy<Whole> whole_;
};

}  // namespace

std::shared_ptr<const Mixing> summed_mixing(std::shared_ptr<const Mixing> one, std::size_t count) {
  require_within("periods", static_cast<double>(count), 1.0, kMostCopies);
  if (one->log_density() == nullptr) return constant_mixing(count * one->mean());
  return std::make_shared<SummedMixing>(std::move(one), count);
}

}  // namespace fartail::detail
