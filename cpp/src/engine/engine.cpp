#include "engine/engine.hpp"

#include <numeric>

#include "engine/estimates.hpp"
#include "engine/parallel.hpp"
#include "engine/stopping.hpp"
#include "engine/verdict.hpp"
#include "numerics/checks.hpp"
#include "numerics/machine.hpp"

namespace fartail::detail {
namespace {

constexpr double kDefaultRtol = 1e-3;
// Counts are kept in doubles, which are exact up to here.
constexpr std::uint64_t kLargestN = std::uint64_t{1} << 53U;
// Parts that are solved at once may take this share of the memory. Below the second number of
// bytes it is not worth looking up.
constexpr double kPartsShareOfMemory = 0.25;
constexpr double kNotableBytes = 1e8;

struct DeadlinePassed : std::exception {};

unsigned threads_for_parts(const Parts& parts, std::size_t count, unsigned most) {
  const unsigned threads = thread_count(most, count, parts.cost * count / parts.size());
  const double bytes = parts.doubles * sizeof(double);
  if (threads == 1 || bytes * threads < kNotableBytes) return threads;
  return static_cast<unsigned>(
      std::clamp<double>(kPartsShareOfMemory * usable_memory() / bytes, 1.0, threads));
}

}  // namespace

Engine::Engine(Settings settings, RemoteDraw remote)
    : settings_(std::move(settings)), seed_(seed_or_fresh(settings_.seed)), listener_([this] {
        report();
        return settings_.should_stop && settings_.should_stop();
      }) {
  if (settings_.n && (*settings_.n < 1 || *settings_.n > kLargestN)) {
    reject("n must lie between 1 and 2^53, got ", *settings_.n);
  }
  if (settings_.rtol) require_positive("rtol", *settings_.rtol);
  if (!settings_.n && !settings_.rtol) settings_.rtol = kDefaultRtol;
  crew_.threads = most_threads(settings_.threads);
  crew_.remote = std::move(remote);
  crew_.has_deadline = settings_.deadline.has_value();
}

std::vector<Estimate> Engine::solve(const Problem& problem) {
  std::vector<std::size_t> all(problem.parts.size());
  std::iota(all.begin(), all.end(), 0);
  return solve(problem, all, kInfinity).results;
}

// Each thread takes whole parts while there are any. It is then idle, and the jobs that are still
// running take it on for their blocks.
Engine::Share Engine::solve(const Problem& problem, const std::vector<std::size_t>& parts,
                            double patience) {
  if (parts.empty()) return {};
  const std::vector<std::size_t>& firsts = problem.parts.firsts;
  std::vector<std::size_t> places{0};
  for (const std::size_t part : parts)
    places.push_back(places.back() + (firsts.at(part + 1) - firsts[part]));
  Share share{std::vector<Estimate>(places.back()), {}};
  std::vector<char> is_solved(parts.size());
  const unsigned threads = threads_for_parts(problem.parts, parts.size(), crew_.threads);
  crew_.idle = crew_.threads - threads;
  crew_.patience = patience;
  std::atomic<std::size_t> next{0};
  parallel_for(threads, threads, [&](unsigned /*thread*/, std::size_t /*index*/) {
    for (std::size_t k = next++; k < parts.size(); k = next++) {
      check_cancelled();
      is_solved[k] = solve_part(problem, parts[k], share.results.data() + places[k]);
    }
    ++crew_.idle;
  });
  report();
  for (std::size_t k = parts.size(); k-- > 0;) {
    if (is_solved[k] != 0) continue;
    share.results.erase(share.results.begin() + places[k], share.results.begin() + places[k + 1]);
    share.declined.push_back(parts[k]);
  }
  return share;
}

bool Engine::solve_part(const Problem& problem, std::size_t part, Estimate* out) {
  const std::size_t first = problem.parts.firsts[part];
  const std::size_t count = problem.parts.firsts[part + 1] - first;
  try {
    const CancelScope watch([this] { return is_late() ? throw DeadlinePassed() : false; });
    if (is_late()) throw DeadlinePassed();
    problem.solve(*this, part, out);
  } catch (const RoundTooLong&) {
    return false;
  } catch (const DeadlinePassed&) {
    const Estimate none = without_value("the deadline passed before there was a result");
    std::replace_if(out, out + count, [](const Estimate& it) { return it.method.empty(); }, none);
  }
  for (std::size_t k = 0; k < count; ++k) hold_to_rtol(out[k], problem.is_bound(first + k));
  return true;
}

void Engine::hold_to_rtol(Estimate& estimate, bool is_bound) const {
  const double tolerance = rtol().value_or(kInfinity);
  estimate.seed = seed_;
  if (std::isnan(estimate.log_value)) doubt(estimate, "the result is out of numerical range");
  if (estimate.rel_error > tolerance && is_bound) {
    doubt(estimate, missed_tolerance(estimate.rel_error, tolerance) +
                        (estimate.n > 0 ? text(", after ", estimate.n, " samples") : ""));
  }
}

bool Engine::is_late() const {
  return settings_.deadline && std::chrono::steady_clock::now() >= *settings_.deadline;
}

void Engine::report() const {
  const std::uint64_t drawn = crew_.drawn;  // first, so that it cannot pass the plan
  if (settings_.progress && drawn > 0 && std::this_thread::get_id() == caller_)
    settings_.progress(drawn, planned_);
}

std::vector<Estimate> Engine::run(const Sampler& sampler, const Job& job, double rtol_share) {
  const StoppingRule rule(
      sampler, settings_.n,
      settings_.rtol ? std::optional(*settings_.rtol * rtol_share) : std::nullopt);
  const std::size_t size = sampler.block_size;
  const std::size_t outputs = sampler.outputs;
  const std::size_t groups = sampler.quasi_random ? kScramblings : 1;
  JobDrawer drawer(sampler, crew_);
  std::vector<Tally> totals(outputs * groups);
  std::vector<Estimate> estimates(outputs);
  std::uint64_t merged = 0;  // blocks
  const auto draw_up_to = [&](std::uint64_t target) {
    for (const std::uint64_t blocks = (target + size - 1) / size; merged < blocks;) {
      if (is_late()) throw DeadlinePassed();
      const std::vector<Tally> tallies = drawer.wave({job, seed_, merged, blocks, target});
      for (std::size_t i = 0; i < tallies.size(); ++i)
        totals[i % outputs * groups + (merged + i / outputs) % groups].merge(tallies[i]);
      merged += tallies.size() / outputs;
    }
  };
  const auto judge_all = [&] {
    for (std::size_t i = 0; i < outputs; ++i)
      estimates[i] = judge(sampler, &totals[i * groups], groups, i);
  };

  std::uint64_t drawn = 0;
  bool must_go_on = false;
  try {
    for (std::uint64_t target = rule.first_target(); drawn < target;
         target = rule.next_target(drawn, estimates, must_go_on)) {
      planned_ += target - drawn;
      draw_up_to(target);
      report();
      must_go_on = drawn == 0 && has_heavy_tail(sampler, totals.data(), groups);
      drawn = target;
      judge_all();
    }
  } catch (const DeadlinePassed&) {
    if (merged < groups) throw;
    judge_all();
    for (Estimate& estimate : estimates)
      doubt(estimate, text("the deadline passed after ", estimate.n, " samples"));
  }
  return estimates;
}

}  // namespace fartail::detail
