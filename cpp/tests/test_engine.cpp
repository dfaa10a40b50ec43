#include <atomic>
#include <stdexcept>
#include <utility>

#include "check.hpp"
#include "engine/engine.hpp"
#include "fartail/cancel.hpp"
#include "random/stream.hpp"

using namespace fartail;
using namespace fartail::detail;

namespace {

/// The mean of exp(log_sample(U)) for a uniform U.
class UniformProblem final : public Problem {
 public:
  explicit UniformProblem(std::function<double(double)> log_sample, double cost = 1000.0)
      : log_sample_(std::move(log_sample)), cost_(cost) {
    parts.add(1, cost);
  }

  void solve(Engine& engine, std::size_t /*part*/, Estimate* out) const override {
    *out = engine.run(sampler({})).front();
  }

  Sampler sampler(const Job& /*job*/) const override {
    Sampler result;
    result.cost = cost_;
    result.make_worker = [this] {
      return [this, logs = Buffer(1024), tallier = Tallier(1024)](const Block& block,
                                                                  Tally* out) mutable {
        RandomState state = random_stream(block.seed, block.index);
        kernels().uniforms(state, block.samples, logs.data());
        for (std::size_t i = 0; i < block.samples; ++i) logs[i] = log_sample_(logs[i]);
        *out = tallier.tally(block.samples, nullptr, logs.data());
      };
    };
    return result;
  }

 private:
  std::function<double(double)> log_sample_;
  double cost_;
};

Estimate run(const Problem& problem, std::optional<std::uint64_t> n, std::optional<double> rtol,
             unsigned threads = 0, const RemoteDraw& remote = {}) {
  return Engine({Method::automatic, n, rtol, 1, threads, {}}, remote).solve(problem).front();
}

const UniformProblem kTiny([](double u) { return std::log(u) - 5000.0; });

}  // namespace

TEST(tallies_merge_across_scales) {
  Tallier tallier(4);
  Buffer logs(4);
  Buffer signs(4);
  for (std::size_t i = 0; i < 4; ++i) {
    logs[i] = std::log(i + 1.0) - 3000.0;
    signs[i] = i == 0 ? -1.0 : 1.0;
  }
  Tally total;
  total.merge(tallier.tally(2, signs.data(), logs.data()));
  total.merge(tallier.tally(2, signs.data() + 2, logs.data() + 2));
  total.merge(tallier.tally(1, Buffer(1).data(), logs.data()));
  // The samples are -1, 2, 3, 4 and 0, over exp(3000).
  const double unit = std::exp(total.log_scale + 3000.0);
  CHECK(total.count == 5.0);
  CHECK_NEAR(total.mean * unit, 1.6, 1e-11);
  CHECK_NEAR(total.squares * unit * unit, 17.2, 1e-10);
  CHECK_NEAR(total.lowest * unit, -1.0, 1e-11);
}

TEST(engine_keeps_the_log_and_relative_error_below_underflow) {
  const Estimate estimate = run(kTiny, 100'001, {});
  CHECK(estimate.n == 100'001 && estimate.value == 0.0 && estimate.converged);
  CHECK_NEAR(estimate.rel_error, 1.0 / std::sqrt(3 * 100'001.0), 2e-5);
  CHECK_NEAR(estimate.log_value, -5000.0 - kLogTwo, 4.5 * estimate.rel_error);
}

TEST(engine_stops_soon_after_rtol_or_at_the_cap) {
  const Estimate reached = run(kTiny, {}, 1e-3);
  CHECK(reached.converged && reached.rel_error <= 1e-3 && reached.n < 1.2e6 / 3);
  const Estimate capped = run(kTiny, 5000, 1e-3);
  CHECK(!capped.converged && capped.n == 5000 && !capped.warning.empty());
  const Estimate hopeless = run(kTiny, {}, 1e-12);
  CHECK(!hopeless.converged && hopeless.n < 1e6);
}

TEST(engine_gives_the_same_bits_on_any_threads_and_elsewhere) {
  const Estimate alone = run(kTiny, {}, 1e-3, 1);
  const RemoteDraw in_halves = [](const BlockRange& range, double /*seconds*/) {
    BlockRange early = range;
    BlockRange late = range;
    early.last = late.first = (range.first + range.last) / 2;
    const std::vector<Tally> second = draw_blocks(kTiny.sampler({}), late, 1);
    std::vector<Tally> tallies = draw_blocks(kTiny.sampler({}), early, 3);
    tallies.insert(tallies.end(), second.begin(), second.end());
    return tallies;
  };
  for (const Estimate& other :
       {run(kTiny, {}, 1e-3, 2), run(kTiny, {}, 1e-3, 7), run(kTiny, {}, 1e-3, 1, in_halves)}) {
    CHECK(other.log_value == alone.log_value && other.rel_error == alone.rel_error);
    CHECK(other.n == alone.n);
  }
}

TEST(engine_never_calls_few_or_no_hits_converged) {
  const Estimate none = run(UniformProblem([](double) { return -kInfinity; }), {}, 0.1);
  CHECK(!none.converged && none.value == 0.0 && none.std_error == kInfinity);
  const UniformProblem rare([](double u) { return u < 3e-4 ? 0.0 : -kInfinity; });
  const Estimate few = run(rare, 10'000, {});
  CHECK(!few.converged && few.value > 0.0);
  const Estimate loose = run(rare, {}, 10.0);
  CHECK(loose.converged && loose.value * loose.n >= 9.9);
}

TEST(engine_stops_when_cancelled) {
  int polls = 0;
  const CancelScope scope([&polls] { return ++polls == 2; });
  CHECK_THROWS(Cancelled, "cancelled", run(kTiny, std::uint64_t{1} << 50U, {}, 3));
}

TEST(engine_passes_on_an_exception_from_any_thread) {
  const UniformProblem failing([](double u) { return u < 1e-5 ? throw std::range_error("x") : u; });
  CHECK_THROWS(std::range_error, "x", run(failing, 1'000'000'000, {}, 4));
}

TEST(engine_reports_progress_up_to_the_end) {
  std::vector<std::uint64_t> seen;
  Settings settings;
  settings.progress = [&seen](std::uint64_t done, std::uint64_t planned) {
    CHECK(done <= planned && (seen.empty() || done >= seen.back()));
    seen.push_back(done);
  };
  const Estimate estimate = Engine(settings).solve(kTiny).front();
  CHECK(seen.size() > 1 && seen.back() == estimate.n);
}
