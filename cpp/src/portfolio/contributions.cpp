// A contribution is an asset's weight times its mean loss, given that the book is at its quantile
// or below it (Tasche 1999). Unlike the shortfall it is not stationary in that quantile, whose
// error therefore counts, times the contribution's slope in it.
#include "portfolio/contributions.hpp"

#include "engine/estimates.hpp"
#include "numerics/checks.hpp"
#include "portfolio/quantile.hpp"

namespace fartail::detail {
namespace {

// The slopes come from a second pilot, at which the smaller tail's log is larger by this. Over a
// longer step in the coordinate than the second, its unit would change too much.
constexpr double kSlopeLogOdds = 0.5;
constexpr double kLongestSlopeStep = 0.2;
// The shares of rtol that the quantile and the means aim at. Their errors add in squares.
constexpr double kQuantileErrorShare = 0.4;
constexpr double kMeansErrorShare = 0.85;

}  // namespace

std::vector<Estimate> contributions(Engine& engine, const Holdings& holdings,
                                    const Support& support, Method method, Side side,
                                    double level) {
  QuantileSolver quantile(engine, holdings, support, method, 1.0 - level, level);
  const double start = quantile.pilot.coordinate;
  const Threshold x = holdings.threshold(start);
  const ConditionalMeans means = ConditionalMeans::of_holdings(holdings, method, side, x);
  double step = (quantile.side == Side::below ? 1.0 : -1.0) *
                std::min(kSlopeLogOdds / quantile.pilot.elasticity, kLongestSlopeStep);
  step = std::clamp(step, 0.5 * (support.low - start), 0.5 * (support.high - start));
  // By asset, and in the unit at the start.
  const auto rough_losses = [&](double coordinate) {
    Vector losses = means.rough_logs(coordinate);
    for (std::size_t i = 0; i < losses.size(); ++i)
      losses[i] = holdings.loss_of(i, {losses[i], 1.0, 0.0}).in_units(x.log_unit).value;
    return losses;
  };
  const Vector losses = rough_losses(start);
  Vector slopes = rough_losses(start + step);
  double largest = 0.0;
  double steepest = 0.0;
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    slopes[i] = std::abs((slopes[i] - losses[i]) / step);
    largest = std::max(largest, std::abs(losses[i]));
    steepest = std::max(steepest, slopes[i]);
  }
  const Estimate found = quantile.solve(
      Quantity::ppf, x.log_unit + std::log(kQuantileErrorShare * largest / steepest));
  std::vector<Estimate> results = means.at(engine, quantile.pilot.coordinate, kMeansErrorShare,
                                           {x.log_unit + std::log(largest)});
  double log_largest = -kInfinity;
  for (std::size_t i = 0; i < results.size(); ++i) {
    const bool is_sure = results[i].n == 0;
    Bounded loss = holdings.loss_of(i, bounded_of(results[i]));
    const Bounded moved =
        Bounded{x.log_unit, 0.0, slopes[i] * quantile.error}.in_units(loss.log_unit);
    if (!is_sure) loss.error = std::hypot(loss.error, moved.error);
    results[i] = restated(results[i], loss);
    if (!is_sure && !found.converged) doubt(results[i], found.warning);
    log_largest = std::max(log_largest, results[i].log_value);
  }
  for (Estimate& result : results) {
    const double share = result.rel_error * std::exp(result.log_value - log_largest);
    if (engine.rtol() && share > *engine.rtol()) {
      doubt(result, text("the error is ", share,
                         " of the largest contribution, above rtol = ", *engine.rtol()));
    }
  }
  return results;
}

}  // namespace fartail::detail
