#include "portfolio/simple_problem.hpp"

#include "engine/estimates.hpp"
#include "engine/methods.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

// The share of rtol that crude Monte Carlo aims at leaves the rest to the division that follows it.
constexpr double kCrudeShare = 0.95;
// Beside other outputs, the tail's own chance is held to this multiple of rtol.
constexpr double kTailMultiple = 50.0;

Bounded amount_of(double value) {
  return {0.0, value, std::isinf(value) ? 0.0 : kEpsilon * std::abs(value)};
}

bool is_endless(const Bounded& value) {
  return value.log_unit == kInfinity || std::isinf(value.value);
}

}  // namespace

SimpleProblem::SimpleProblem(std::shared_ptr<const SimpleHoldings> holdings, Request request)
    : holdings_(std::move(holdings)), request_(std::move(request)) {
  if (request_.quantity == Quantity::conditional_mgf)
    reject("conditional_mgf needs log returns, but returns is 'simple'");
  const bool takes_density = request_.equal || request_.quantity == Quantity::pdf;
  require_method(request_.method,
                 takes_density ? std::vector{Method::automatic}
                               : std::vector{Method::automatic, Method::plain},
                 "this quantity under simple returns");
  request_.check();
  for (std::size_t k = 0; k < request_.arguments.size(); ++k)
    parts.add(request_.is_by_asset() ? holdings_->amounts.size() : 1, Parts::kLeastSimulation);
}

void SimpleProblem::add_measure(double p, double q, Exact& found) const {
  const SimpleHoldings& holdings = *holdings_;
  const SimpleReturn& gain = holdings.gain;
  const Quantity quantity = request_.quantity;
  const bool is_shortfall = quantity == Quantity::expected_shortfall;
  if (is_shortfall && !gain.has_shortfall()) return found.results.push_back(amount_of(kInfinity));
  if (p == 0.0 || q == 0.0 || (is_shortfall && p == 1.0)) {
    double end = p == 0.0 ? gain.lowest() : -gain.negated().lowest();
    if (is_shortfall && p > 0.0) end = gain.trend == 0.0 ? 0.0 : gain.trend * gain.mixing->mean();
    end += holdings.sure_gain;
    return found.results.push_back(
        amount_of(request_.takes_level() ? 0.0 - end : holdings.wealth + end));
  }
  found.y = gain.quantile(p, q);
  found.is_upper = p > 0.5 && !is_shortfall && quantity != Quantity::contributions;
  found.tail = found.is_upper ? q : p;
  if (quantity == Quantity::contributions) {
    found.results = holdings.mean_returns(found.y, request_.equal);
    for (std::size_t i = 0; i < found.results.size(); ++i) {
      Bounded& loss = found.results[i];
      loss = holdings.amounts[i] == 0.0 ? Bounded{} : loss.times(-holdings.amounts[i]);
      if (is_endless(loss)) {
        throw AssumptionError(
            text("the contribution of asset ", i,
                 " is infinite: the clock's tail is too heavy for its mean to exist"));
      }
      found.log_size = std::max(found.log_size, loss.log_size());
    }
    return;
  }
  Bounded at = found.y + amount_of(holdings.sure_gain);
  if (is_shortfall && !gain.is_sure()) {
    // It is stationary in the quantile, whose error then does not count.
    const double y = found.y.in_units(0.0).value;
    at = amount_of(y) + amount_of(holdings.sure_gain) - gain.shortfall(y).times_exp(-std::log(p));
  }
  found.results = {request_.takes_level() ? at.times(-1.0) : at + amount_of(holdings.wealth)};
  found.log_size =
      std::max(found.results[0].log_size(), log_least_size(*gain.mixing, std::log(gain.deviation)));
}

SimpleProblem::Exact SimpleProblem::exact(double argument) const {
  const SimpleHoldings& holdings = *holdings_;
  const SimpleReturn& gain = holdings.gain;
  const Quantity quantity = request_.quantity;
  Exact found;
  if (!request_.takes_threshold()) {
    const bool is_lower = quantity == Quantity::ppf;
    add_measure(is_lower ? argument : 1.0 - argument, is_lower ? 1.0 - argument : argument, found);
    return found;
  }
  const double y = quantity == Quantity::stress ? holdings.checked_gain(argument, request_.equal)
                                                : argument - holdings.wealth - holdings.sure_gain;
  found.y = {0.0, y, 0.0};
  found.is_upper = quantity == Quantity::sf;
  if (quantity == Quantity::pdf) return {found.y, 0.0, false, {gain.pdf(y)}};
  Bounded chance = found.is_upper ? gain.negated().cdf(-y) : gain.cdf(y);
  if (found.is_upper && gain.is_sure() && y == gain.lowest()) chance = {};
  found.tail = chance.error > 0.0 ? chance.in_units(0.0).value : 0.0;
  if (quantity != Quantity::stress) return {found.y, found.tail, found.is_upper, {chance}};
  found.results = holdings.mean_returns(found.y, request_.equal);
  found.log_size = 0.0;
  for (Bounded& mean : found.results) {
    if (is_endless(mean)) continue;
    mean = mean + amount_of(1.0);
    found.log_size = std::max(found.log_size, mean.log_size());
  }
  return found;
}

void SimpleProblem::solve(Engine& engine, std::size_t part, Estimate* out) const {
  const Exact found = exact(request_.arguments[part]);
  std::vector<Estimate> results;
  const bool is_known =
      found.tail == 0.0 && (found.results[0].error == 0.0 || !request_.takes_threshold());
  if (request_.method == Method::plain && !is_known && !holdings_->gain.is_sure())
    results = simulated(engine, part, found);
  results.resize(found.results.size());
  for (std::size_t i = 0; i < results.size(); ++i) {
    const Bounded& value = found.results[i];
    if (is_endless(value)) {
      results[i] = estimate_from_logs("exact", kInfinity, -kInfinity, value.value);
    } else if (results[i].method.empty()) {
      const bool has_clock = holdings_->law.mixing->log_density() != nullptr;
      results[i] = estimate_of(has_clock && !is_known ? "quadrature" : "exact", value);
    }
    const double error = results[i].std_error * std::exp(-found.log_size);
    if (found.log_size > -kInfinity)
      engine.hold_to_rtol(results[i], error > engine.rtol().value_or(kInfinity));
    out[i] = std::move(results[i]);
  }
}

// As under log returns, the samples are drawn at the quantile, and correct it by Newton's step.
std::vector<Estimate> SimpleProblem::simulated(Engine& engine, std::size_t part,
                                               const Exact& found) const {
  const Job job{part};
  const std::vector<Estimate> run = engine.run(
      sampler(job), job, request_.takes_threshold() && !request_.is_by_asset() ? 1.0 : kCrudeShare);
  const Estimate& hits = run.back();
  if (run.size() == 1) return {as_probability(hits, true)};
  // A stress is a ratio, and its denominator is the run's own.
  const double scale = request_.quantity == Quantity::stress ? found.tail / hits.value : 1.0;
  std::vector<Estimate> results;
  for (std::size_t i = 0; i < found.results.size(); ++i) {
    const Bounded miss =
        std::isfinite(scale) && hits.value > 0.0
            ? Bounded{found.log_size, (run[i].value - 1.0) * scale, run[i].std_error * scale}
            : Bounded{found.log_size, 0.0, kInfinity};
    const bool is_moot =
        request_.quantity == Quantity::contributions && holdings_->amounts[i] == 0.0;
    results.push_back(restated(run[i], is_moot ? Bounded{} : found.results[i] + miss));
    if (!hits.converged) doubt(results.back(), hits.warning);
  }
  return results;
}

// Output i is 1 plus its influence function over the size that it is judged against. That has the
// form slope (Y - centre) + jump on the tail, less its mean. The last output is the tail's chance.
Sampler SimpleProblem::sampler(const Job& job) const {
  const SimpleHoldings& holdings = *holdings_;
  const Exact found = exact(request_.arguments[job.item]);
  const Quantity quantity = request_.quantity;
  const double y = found.y.in_units(0.0).value;
  const double unit = std::exp(-found.log_size) / found.tail;
  struct Influence {
    double slope;
    double jump;
    double mean;
  };
  std::vector<Influence> influences;
  const bool is_by_asset = request_.is_by_asset();
  if (is_by_asset) {
    const bool is_stress = quantity == Quantity::stress;
    const std::vector<Bounded> below = holdings.mean_returns(found.y, false);
    const std::vector<Bounded> centres = is_stress ? below : holdings.mean_returns(found.y, true);
    for (std::size_t i = 0; i < below.size(); ++i) {
      const double slope = is_stress ? unit : -holdings.amounts[i] * unit;
      const double centre = centres[i].in_units(0.0).value;
      influences.push_back(
          is_endless(below[i]) || is_endless(centres[i])
              ? Influence{0.0, 0.0, 0.0}
              : Influence{slope, slope * (holdings.law.shift[i] - centre),
                          slope * found.tail * (below[i].in_units(0.0).value - centre)});
    }
  } else if (quantity == Quantity::expected_shortfall) {
    influences.push_back({-unit, unit * y, unit * holdings.gain.shortfall(y).in_units(0.0).value});
  } else if (!request_.takes_threshold()) {
    const double jump = (found.is_upper == request_.takes_level() ? -1.0 : 1.0) *
                        std::exp(-found.log_size - holdings.gain.pdf(y).log_unit);
    influences.push_back({0.0, jump, jump * found.tail});
  }
  // Without means by asset, the gain alone is drawn.
  const auto law = std::make_shared<const MixtureLaw>(
      is_by_asset ? holdings.law
                  : MixtureLaw(holdings.law.mixing, {Matrix(), {holdings.gain.deviation}},
                               holdings.gain.trend, 0.0));
  Sampler sampler;
  sampler.method = "plain";
  sampler.block_size = MixtureDrawer::kBlock;
  sampler.outputs = influences.size() + 1;
  sampler.cost = 10.0 + law->size() * (3.0 + law->covariance.row_work() / 75.0);
  // Until the tail has been hit, the outputs are constant and say nothing.
  sampler.rtol_multiples.assign(sampler.outputs, 1.0);
  if (!influences.empty()) sampler.rtol_multiples.back() = kTailMultiple;
  sampler.make_worker = [law, influences, y, is_upper = found.is_upper,
                         weights = is_by_asset ? holdings.amounts : Vector{1.0}] {
    return [=, drawer = MixtureDrawer(*law), rows = Panel(2, MixtureDrawer::kBlock)](
               const Block& block, Tally* out) mutable {
      const std::size_t n = block.samples;
      drawer.draw(block.seed, block.index, n);
      double* hit = rows.row(0);
      double* sample = rows.row(1);
      std::fill_n(hit, n, 0.0);
      for (std::size_t i = 0; i < law->size(); ++i) {
        if (weights[i] != 0.0) kernels().add_scaled(n, weights[i], drawer.coordinate(i), hit);
      }
      for (std::size_t p = 0; p < n; ++p) hit[p] = (hit[p] > y) == is_upper ? 1.0 : 0.0;
      for (std::size_t i = 0; i < influences.size(); ++i) {
        const auto [slope, jump, mean] = influences[i];
        for (std::size_t p = 0; p < n; ++p)
          sample[p] =
              1.0 - mean +
              (hit[p] > 0.0 ? jump + (slope != 0.0 ? slope * drawer.coordinate(i)[p] : 0.0) : 0.0);
        *out++ = tally_in_unit(n, sample, 0.0);
      }
      *out = tally_in_unit(n, hit, 0.0);
    };
  };
  return sampler;
}

}  // namespace fartail::detail
