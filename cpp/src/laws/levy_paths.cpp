// Under an Esscher tilt psi a Lévy process stays in its class: the driver is tilted by
// <theta, psi> + psi' Sigma psi / 2, and theta moves by Sigma psi (Genin 2018, chapter 3).
#include <map>

#include "fartail/cancel.hpp"
#include "laws/levy_process.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

// The work of one value of a path, in steps on a clock: with jumps, with a table, and for each
// asset that it is correlated with.
constexpr double kJumpCost = 2.0;
constexpr double kTableCost = 20.0;
constexpr double kCorrelationCost = 1.0 / 150;

/// The process under one Esscher parameter, on the steps [first, last) that use it.
struct TiltedSteps {
  std::size_t first;
  std::size_t last = 0;
  Vector theta = {};
  double cumulant = 0.0;
  std::vector<std::shared_ptr<const StepSampler>> samplers = {};
};

class LevyStepper {
 public:
  LevyStepper(const LevyProcess& process, const TimeGrid& grid,
              std::shared_ptr<const std::vector<TiltedSteps>> tilted, std::size_t batch_size)
      : process_(process),
        grid_(grid),
        tilted_(std::move(tilted)),
        normals_(process.covariance, batch_size),
        origin_(batch_size),
        increments_(batch_size) {}

  void operator()(RandomState& state, std::vector<PathRun>& runs, Panel& values) {
    const Kernels& kernel = kernels();
    const std::size_t d = process_.assets();
    for (std::size_t step = 0; step < grid_.steps(); ++step) {
      if (d > kBatch) check_cancelled();  // a batch of a wide model takes long
      normals_.draw(state, runs.back().end);
      for (PathRun& run : runs) run.leg += step == run.leg->end ? 1 : 0;
      std::size_t begin = 0;
      for (std::size_t r = 0; r < runs.size(); ++r) {
        if (r + 1 < runs.size() && runs[r + 1].leg->row == runs[r].leg->row) continue;
        // The kernels run on past these n paths. The next run overwrites that.
        const std::size_t n = runs[r].end - begin;
        const TiltedSteps& tilted = (*tilted_)[runs[r].leg->row];
        (*tilted.samplers[step - tilted.first])(state, n, increments_.data());
        for (std::size_t i = 0; i < d; ++i) {
          const double* previous = step == 0 ? origin_.data() : values.row((step - 1) * d + i);
          kernel.step(n, previous + begin, increments_.data(), normals_.row(i) + begin,
                      process_.drift[i] * grid_.lengths[step], tilted.theta[i],
                      process_.covariance.deviations()[i], values.row(step * d + i) + begin);
        }
        if (const std::size_t row = grid_.steps() * d + step; values.has_row(row)) {
          const double* previous = step == 0 ? origin_.data() : values.row(row - 1);
          std::copy_n(previous + begin, n, values.row(row) + begin);
          kernel.add_scaled(n, 1.0, increments_.data(), values.row(row) + begin);
        }
        begin += n;
      }
    }
  }

 private:
  const LevyProcess& process_;
  const TimeGrid& grid_;
  std::shared_ptr<const std::vector<TiltedSteps>> tilted_;
  CorrelatedNormals normals_;
  Buffer origin_;
  Buffer increments_;
};

}  // namespace

TiltedLaw LevyProcess::draw(const TimeGrid& grid, const TiltMixture& tilts,
                            const std::function<double(double)>& kappa,
                            const std::function<StepSampler(double, double)>& step) const {
  std::vector<TiltedSteps> tilted(tilts.parameters().size(), {grid.steps()});
  tilts.for_each_leg([&](std::size_t /*component*/, std::size_t start, TiltMixture::Leg leg) {
    tilted[leg.row].first = std::min(tilted[leg.row].first, start);
    tilted[leg.row].last = std::max(tilted[leg.row].last, leg.end);
  });
  std::map<std::pair<double, double>, std::shared_ptr<const StepSampler>> prepared;  // by s and dt
  for (std::size_t row = 0; row < tilted.size(); ++row) {
    check_cancelled();
    TiltedSteps& steps = tilted[row];
    steps.theta = covariance.times(tilts.parameters()[row]);
    const Direction direction = along(tilts.parameters()[row].data(), steps.theta.data());
    kernels().add_scaled(assets(), 1.0, theta.data(), steps.theta.data());
    const double s = direction.driver_tilt(1.0);
    steps.cumulant = direction.drift + kappa(s);
    if (!std::isfinite(steps.cumulant))
      reject("tilt on step ", steps.first, " lies outside the domain of the cumulant");
    for (std::size_t k = steps.first; k < steps.last; ++k) {
      const double dt = grid.lengths[k];
      auto known = prepared.lower_bound({s, dt * (1.0 - kSameTime)});
      if (known == prepared.end() || known->first > std::pair(s, dt * (1.0 + kSameTime))) {
        known = prepared.emplace_hint(known, std::pair(s, dt),
                                      std::make_shared<StepSampler>(step(dt, s)));
      }
      steps.samplers.push_back(known->second);
    }
  }
  Vector log_mgfs(tilts.components().size());
  tilts.for_each_leg([&](std::size_t component, std::size_t start, TiltMixture::Leg leg) {
    log_mgfs[component] +=
        (grid.start_of(leg.end) - grid.start_of(start)) * tilted[leg.row].cumulant;
  });
  double cost = clock != nullptr ? 1.0 : (driver->has_costly_steps ? kTableCost : kJumpCost);
  cost += kCorrelationCost * covariance.row_work();
  const auto shared = std::make_shared<const std::vector<TiltedSteps>>(std::move(tilted));
  return {tilts, log_mgfs, cost, [this, &grid, shared](std::size_t size) {
            return LevyStepper(*this, grid, shared, size);
          }};
}

}  // namespace fartail::detail
