#include "clocks/clock.hpp"

namespace fartail::detail {
namespace {

class CalendarClock final : public Clock {
 public:
  CalendarClock() { is_normal = true; }  // with no variance

  Taylor at(double s) const override { return {s, 1.0, 0.0}; }
  Complex at(Complex s) const override { return s; }
  Complex slope(Complex /*s*/) const override { return 1.0; }
  std::optional<LogTimeDensity> density(double /*dt*/) const override { return std::nullopt; }

  StepSampler step(double dt, double /*s*/) const override {
    return [dt](RandomState& /*state*/, std::size_t n, double* out) { std::fill_n(out, n, dt); };
  }
};

}  // namespace

std::shared_ptr<const Clock> calendar_clock() { return std::make_shared<CalendarClock>(); }

}  // namespace fartail::detail
