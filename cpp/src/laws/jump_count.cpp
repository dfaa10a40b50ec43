// Given their number, the jumps fall on the steps independently and in proportion to their lengths.
#include "laws/jump_count.hpp"

#include <numeric>
#include <utility>

#include "numerics/gamma_function.hpp"

namespace fartail::detail {
namespace {

class GivenJumps final : public Cumulant {
 public:
  GivenJumps(const Driver::JumpDiffusion& driver, const std::vector<Direction>& directions,
             const Vector& dt, int count)
      : jump_(driver.jump),
        directions_(directions),
        dt_(dt),
        count_(count),
        time_(std::accumulate(dt.begin(), dt.end(), 0.0)) {
    may_bend = false;
    is_normal = jump_.is_normal && dt.size() == 1;
    for (std::size_t k = 0; k < dt.size(); ++k) {
      drift += dt[k] * directions[k].drift;
      variance_ += dt[k] * driver.variance * square(directions[k].linear);
    }
  }

  Taylor at(double z) const override {
    const Taylor jump = count_ > 0 ? one_jump(z) : Taylor{};
    return {z * (drift + 0.5 * variance_ * z) + count_ * jump.value,
            drift + variance_ * z + count_ * jump.slope, variance_ + count_ * jump.curvature};
  }

  // The count is whole, so the branch of the log does not matter.
  Complex at(Complex z) const override {
    const Complex diffusion = z * (drift + 0.5 * variance_ * z);
    if (count_ == 0) return diffusion;
    double peak = -kInfinity;
    Complex sum = 0.0;
    for (std::size_t k = 0; k < dt_.size(); ++k) {
      const Complex term = jump_.at(z * directions_[k].linear);
      if (term.real() > peak) sum *= std::exp(std::exchange(peak, term.real()) - term.real());
      sum += dt_[k] * std::exp(term - peak);
    }
    return diffusion + static_cast<double>(count_) * (peak + std::log(sum / time_));
  }

  /// The cumulant of one jump on a step drawn at random.
  Taylor one_jump(double z) const {
    Taylor total{-kInfinity, 0.0, 0.0};
    for (std::size_t k = 0; k < dt_.size(); ++k) {
      const double c = directions_[k].linear;
      const Taylor own = jump_.at(z * c);
      const double log_mass = own.value + std::log(dt_[k] / time_);
      total.value = log_add(total.value, log_mass);
      const double share = std::exp(log_mass - total.value);
      const double gap = c * own.slope - total.slope;
      total.slope += share * gap;
      total.curvature =
          (1.0 - share) * (total.curvature + share * gap * gap) + share * c * c * own.curvature;
    }
    return total;
  }

  double time() const { return time_; }

 private:
  const Cumulant& jump_;
  const std::vector<Direction>& directions_;
  const Vector& dt_;
  int count_;
  double time_;
  double variance_ = 0.0;
};

/// The log of mean^n / n!.
double log_power_term(double log_mean, int n) { return n * log_mean - log_gamma(n + 1.0); }

}  // namespace

LinearForm::Part part_with_jumps(const Driver::JumpDiffusion& driver,
                                 const std::vector<Direction>& directions, const Vector& dt,
                                 int count) {
  auto given = std::make_unique<GivenJumps>(driver, directions, dt, count);
  const GivenJumps none(driver, directions, dt, 0);
  const double mean = driver.intensity * given->time();
  // The rest of an exponential series is below a geometric one, once its terms fall.
  const auto log_rest = [&](double z) {
    const double log_mean = std::log(mean) + given->one_jump(z).value;
    const double ratio = std::exp(log_mean) / (count + 2.0);
    return ratio < 1.0
               ? none.at(z).value - mean + log_power_term(log_mean, count + 1) - std::log1p(-ratio)
               : kInfinity;
  };
  const std::array rest{log_rest(0.0), log_rest(1.0)};
  return {std::move(given), log_power_term(std::log(mean), count) - mean, rest};
}

}  // namespace fartail::detail
