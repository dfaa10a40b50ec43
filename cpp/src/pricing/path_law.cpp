#include "pricing/path_law.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

struct StepRange {
  std::size_t first;
  std::size_t last;
};

/// For each parameter, the span of the steps on which some component uses it.
std::vector<StepRange> used_steps(const Mixture& mixture, std::size_t steps) {
  std::vector<StepRange> ranges(mixture.parameters().size(), {steps, 0});
  for (const Mixture::Component& component : mixture.components()) {
    std::size_t start = 0;
    for (const Mixture::Leg& leg : component.legs) {
      StepRange& range = ranges[leg.row];
      range = {std::min(range.first, start), std::max(range.last, leg.end)};
      start = leg.end;
    }
  }
  return ranges;
}

/// Summation by parts: sum <psi_k, dX_k> = sum <psi_k - psi_(k+1), X_k>, which is sparse.
std::vector<PathLaw::Term> density_terms(const Mixture& mixture,
                                         const std::vector<Mixture::Leg>& legs) {
  std::vector<PathLaw::Term> terms;
  for (std::size_t l = 0; l < legs.size(); ++l) {
    const std::vector<double>& now = mixture.parameters()[legs[l].row];
    const std::vector<double>& next =
        mixture.parameters()[l + 1 < legs.size() ? legs[l + 1].row : Mixture::kUntilted];
    for (std::size_t i = 0; i < now.size(); ++i) {
      if (now[i] != next[i])
        terms.push_back({(legs[l].end - 1) * now.size() + i, now[i] - next[i]});
    }
  }
  return terms;
}

/// Prepares each distinct step once. Lengths that agree to 12 digits count as one.
class PreparedSteps {
 public:
  explicit PreparedSteps(const Clock& clock) : clock_(clock) {}

  std::shared_ptr<const ClockStep> step(double dt, double s) {
    const auto known = steps_.lower_bound({s, dt * (1.0 - 1e-12)});
    if (known != steps_.end() && known->first <= std::pair(s, dt * (1.0 + 1e-12)))
      return known->second;
    return steps_[{s, dt}] = std::make_shared<const ClockStep>(clock_.step(dt, s));
  }

 private:
  const Clock& clock_;
  std::map<std::pair<double, double>, std::shared_ptr<const ClockStep>> steps_;
};

std::size_t power_of_two_below(double x, std::size_t least, std::size_t most) {
  std::size_t power = most;
  while (power > least && static_cast<double>(power) > x) power /= 2;
  return power;
}

}  // namespace

PathLaw::PathLaw(const Process& model, TimeGrid time_grid, const Mixture& mixture)
    : process(model), grid(std::move(time_grid)) {
  const std::size_t d = process.assets();
  const std::vector<StepRange> ranges = used_steps(mixture, grid.steps());
  PreparedSteps prepared(process.clock());
  std::vector<double> cumulants;
  for (std::size_t row = 0; row < ranges.size(); ++row) {
    check_cancelled();
    const double* psi = mixture.parameters()[row].data();
    Tilted law{std::vector<double>(d), ranges[row].first, {}};
    process.covariance().times(1, psi, law.slope.data());
    const Direction direction = process.along(psi, law.slope.data());
    cumulants.push_back(process.cumulant(direction, 1.0).value);
    if (!std::isfinite(cumulants.back())) {
      reject("tilt on step ", law.first_step, " lies outside the domain of the cumulant");
    }
    for (std::size_t i = 0; i < d; ++i) law.slope[i] += process.theta()[i];
    for (std::size_t k = ranges[row].first; k < ranges[row].last; ++k) {
      law.clock_steps.push_back(prepared.step(grid.lengths[k], direction.clock_tilt(1.0)));
    }
    tilted.push_back(std::move(law));
  }

  const double log_total = mixture.log_total_weight();
  double cumulative = 0.0;
  double density_cost = 0.0;
  for (const Mixture::Component& part : mixture.components()) {
    double shift = part.log_weight - log_total;
    cumulative += std::exp(shift);
    cumulative_probability.push_back(cumulative);
    std::size_t start = 0;
    for (const Mixture::Leg& leg : part.legs) {
      shift -= (grid.start_of(leg.end) - grid.start_of(start)) * cumulants[leg.row];
      start = leg.end;
    }
    log_shifts.push_back(shift);
    components.push_back({part.legs, density_terms(mixture, part.legs)});
    density_cost += 0.3 + 0.03 * components.back().terms.size();
  }
  cumulative_probability.back() = kInfinity;

  const auto values = static_cast<double>(std::max<std::size_t>(grid.steps() * d, 1));
  const double step_cost =
      process.clock().has_costly_steps() ? 20.0 : (process.is_subordinated() ? 1.0 : 2.0);
  cost = 1.0 +
         values * (step_cost + (process.covariance().correlation().empty() ? 0.0 : d / 150.0)) +
         density_cost;
  batch_size = power_of_two_below(0x1p15 / values, values > 0x1p16 ? 16 : 64, 256);
  block_size = power_of_two_below(0x1p18 / values, batch_size, 1024);
}

}  // namespace fartail::detail
