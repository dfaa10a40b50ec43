#include "portfolio/scenarios.hpp"

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "portfolio/book_mixture.hpp"
#include "portfolio/support.hpp"
#include "portfolio/tail_proposal.hpp"

namespace fartail::detail {
namespace {

// Rejection gives way to chains if, after this many proposals, it keeps less than this share.
constexpr std::size_t kTrialProposals = 128 * kBatch;
constexpr double kLeastAcceptance = 2e-3;
// A chain runs until its distance from the exact law is about exp(-this).
constexpr double kChainPrecision = 14.0;
// In path steps: a few minutes.
constexpr double kMostScenarioCost = 3e10;

/// An endless stream of whole proposals.
class Proposals {
 public:
  using Draw = std::function<void(const Uniforms&, TailDraws&)>;

  /// With `may_miss` its draws are those of a larger event.
  Proposals(const Holdings& holdings, double coordinate, Draw draw, bool may_miss,
            std::uint64_t seed)
      : state_(random_stream(seed, may_miss ? 2 : 0)),
        holdings_(holdings),
        log_unit_(holdings.threshold(coordinate).log_unit),
        draw_(std::move(draw)),
        draws_(holdings, coordinate),
        zeros_(holdings.held),
        may_miss_(may_miss) {}

  /// Moves on, and returns the log weight: -inf unless X <= x.
  double next() {
    if (++lane_ >= kBatch) refill();
    return total_[lane_] <= 0.0 ? log_weight_[lane_] : -kInfinity;
  }

  double log_uniform() const { return std::log(uniform_[lane_]); }

  void write(double* row) const {
    for (std::size_t r = 0; r < holdings_.size(); ++r) {
      row[holdings_.assets[r]] =
          std::exp(draws_.intercepts.row(r)[lane_] + log_unit_ - holdings_.log_weights[r]);
    }
  }

 private:
  void refill() {
    check_cancelled();
    const Kernels& kernel = kernels();
    draw_([this](std::size_t, double* out) { kernels().uniforms(state_, kBatch, out); }, draws_);
    Buffer open(kBatch);
    draws_.draw_points(state_, open.data(), log_weight_.data());
    for (std::size_t r = 0; r < holdings_.size(); ++r) {
      for (std::size_t i = 0; i < kBatch; ++i)
        draws_.intercepts.row(r)[i] += draws_.slopes.row(r)[i] * open[i];
    }
    if (may_miss_) {
      kernel.log_sum_exp(kBatch, draws_.intercepts.row(0), draws_.intercepts.stride(),
                         zeros_.data(), holdings_.held, total_.data());
    }
    kernel.uniforms(state_, kBatch, uniform_.data());
    lane_ = 0;
  }

  RandomState state_;
  const Holdings& holdings_;
  double log_unit_;
  Draw draw_;
  TailDraws draws_;
  Buffer zeros_;
  bool may_miss_;
  Buffer total_{kBatch};
  Buffer log_weight_{kBatch};
  Buffer uniform_{kBatch};
  std::size_t lane_ = kBatch;
};

Proposals::Draw drawing_from(const Holdings& holdings, const TailProposal& proposal) {
  return [&proposal, normals = Panel(holdings.rank(), kBatch)](const Uniforms& levels,
                                                               TailDraws& draws) mutable {
    proposal.draw(levels, normals, draws);
  };
}

/// Exact draws, until too few are accepted. Returns how many rows it wrote.
std::size_t by_rejection(const Holdings& holdings, double log_x, std::size_t size,
                         std::uint64_t seed, double* out) {
  const TailProposal proposal(holdings, log_x, TailProposal::Target::enclosing);
  Proposals proposals(holdings, log_x, drawing_from(holdings, proposal), true, seed);
  const double log_bound = proposal.log_bound();
  std::size_t drawn = 0;
  for (std::size_t tried = 0;
       drawn < size && (tried < kTrialProposals || drawn >= kLeastAcceptance * tried); ++tried) {
    const double log_weight = proposals.next();
    if (proposals.log_uniform() < log_weight - log_bound)
      proposals.write(out + drawn++ * holdings.size());
  }
  return drawn;
}

/// One independence Metropolis chain for each row (Mengersen and Tweedie 1996). After j steps it is
/// within (1 - 1 / M)^j of exact, where M is the largest weight over the mean.
void by_chains(const Holdings& holdings, Proposals proposals, double cost, std::size_t size,
               double* out) {
  Vector trial(kTrialProposals);
  for (double& log_weight : trial) log_weight = proposals.next();
  const double steps =
      kChainPrecision * trial.size() *
      std::exp(kernels().largest(trial.size(), trial.data()) - log_sum(trial.data(), trial.size()));
  // If one weight is a tenth of the trial's total, the largest has not been seen.
  if (!(steps * size * cost < kMostScenarioCost && steps < 0.1 * kChainPrecision * trial.size())) {
    reject("scenarios at this x would take about ", steps,
           " proposals each, too many; raise x or lower size");
  }
  for (std::size_t row = 0; row < size; ++row) {
    double current = -kInfinity;
    for (std::size_t step = 0; static_cast<double>(step) < steps || current == -kInfinity; ++step) {
      const double log_weight = proposals.next();
      if (!(proposals.log_uniform() < log_weight - current)) continue;
      current = log_weight;
      proposals.write(out + row * holdings.size());
    }
  }
}

}  // namespace

void draw_scenarios(const Holdings& holdings, double x, std::size_t size, std::uint64_t seed,
                    double* out) {
  const double coordinate = holdings.checked_coordinate(x);
  if (holdings.is_long_and_dense()) {
    const std::size_t drawn = by_rejection(holdings, coordinate, size, seed, out);
    if (drawn == size) return;
    const TailProposal proposal(holdings, coordinate, TailProposal::Target::below);
    by_chains(holdings, {holdings, coordinate, drawing_from(holdings, proposal), false, seed},
              proposal.cost(), size - drawn, out + drawn * holdings.size());
    return;
  }
  if (coordinate <= Support(holdings).low)
    reject("x is out of reach: a perfect hedge in cov keeps the portfolio above it");
  const BookMixture mixture(holdings, holdings.threshold(coordinate), Side::below, {}, false);
  auto draw = [&mixture, scratch = BookMixture::Scratch(mixture)](const Uniforms& levels,
                                                                  TailDraws& draws) mutable {
    mixture.draw(levels, scratch, draws);
  };
  by_chains(holdings, {holdings, coordinate, draw, false, seed}, mixture.cost(), size, out);
}

}  // namespace fartail::detail
