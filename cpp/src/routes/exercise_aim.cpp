#include "routes/exercise_aim.hpp"

#include "laws/humps.hpp"

namespace fartail::detail {
namespace {

// Curvature and sensitivity aim at this many times the tolerance.
constexpr double kExerciseGreekSlack = 10.0;
// A derivative near 0 is judged against this share of the size that its kind has.
constexpr double kUsualGreekShare = 0.03;
// The transform is cheap, so its error is kept out of the way.
constexpr double kTerminalPartTolerance = 1e-10;

}  // namespace

ExerciseAim::ExerciseAim(const ExerciseRights& of, double rtol, std::size_t count)
    : rights(of),
      tolerance(rtol),
      entries(count),
      horizon(of.windows.back().end.time),
      deviation(std::sqrt(of.on.law->process->marginal(0, horizon, 0.0).curvature)),
      law_(of.on.law->process->on(TimeGrid({horizon}))) {
  Matrix share(1, 1);
  share(0, 0) = 1.0;
  form_ = law_->log_mgf(std::move(share));
  slope_ = form_->variance_slope(0);
}

double ExerciseAim::miss(const ExerciseEntries& found, std::size_t entry) const {
  const Bounded& it = found[entry];
  if (it.error == 0.0) return 0.0;
  if (!(it.error < kInfinity)) return kInfinity;
  if (entry == 0) return it.value > 0.0 ? it.rel_error() / tolerance : kInfinity;
  // The part of the value that turns within a deviation.
  const double log_turning =
      std::min(found[0].log_size(), rights.on.log_holdings[0] + std::log(deviation));
  const double rate = (entry == 3 ? horizon : 1.0) / (entry == 1 ? deviation : square(deviation));
  const double usual = kUsualGreekShare * rate * std::exp(log_turning - it.log_unit);
  return it.error / std::max(std::abs(it.value), usual) /
         (tolerance * (entry == 1 ? 1.0 : kExerciseGreekSlack));
}

double ExerciseAim::miss(const ExerciseEntries& found) const {
  double worst = 0.0;
  for (std::size_t k = 0; k < entries; ++k) worst = std::max(worst, miss(found, k));
  return worst;
}

ExerciseEntries ExerciseAim::terminal() const {
  const ExerciseDate& last = rights.windows.back().end;
  if (last.net_strike <= 0.0) return ExerciseEntries(entries);
  const double log_strike = std::log(last.net_strike) + last.log_discount;
  Transform transform{*form_, Shape::vanilla, kTerminalPartTolerance};
  if (entries > 1) transform.derivatives = spot_derivatives(2);
  if (entries > 3) transform.derivatives.push_back(slope_);
  transform.rounding *= 1.0 + 2.0 * std::abs(last.log_asset);
  ExerciseEntries found =
      invert_with_humps(*form_, transform, rights.kind, {log_strike - last.log_asset});
  for (Bounded& entry : found) entry.log_unit += log_strike;
  return found;
}

ExerciseEntries ExerciseAim::exercised_today() const {
  ExerciseEntries found(entries);
  const double gain = rights.today.value_or(0.0);
  found[0] = {0.0, gain, kEpsilon * std::abs(gain)};
  if (entries > 1)
    found[1] = Bounded::from_log(rights.on.log_holdings[0]).times(sign_of(rights.kind));
  return found;
}

}  // namespace fartail::detail
