#include <algorithm>

#include "fartail/models.hpp"
#include "numerics/log_space.hpp"
#include "pricing/process.hpp"

namespace fartail {
namespace detail {
namespace {

class CalendarClock final : public Clock {
 public:
  Taylor cumulant(double s) const override { return {s, 1.0, 0.0}; }

  Complex cumulant(Complex s) const override { return s; }

  Interval domain() const override { return {-kInfinity, kInfinity}; }

  ClockStep step(double dt, double /*s*/) const override {
    return [dt](RandomState& /*state*/, std::size_t n, double* out) { std::fill_n(out, n, dt); };
  }
};

}  // namespace
}  // namespace detail

BlackScholes::BlackScholes(const Values& sigma, const Matrix& corr)
    : Model(detail::subordinated_process(std::make_shared<detail::CalendarClock>(), sigma, 0.0,
                                         corr, "a finite sigma")) {}

}  // namespace fartail
