#include <algorithm>
#include <cmath>

#include "numerics/log_space.hpp"
#include "pricing/payoffs/path_payoff.hpp"
#include "pricing/tilts/sum_tilts.hpp"

namespace fartail::detail {
namespace {

class AveragePayoff final : public PathPayoff {
 public:
  explicit AveragePayoff(const Contract& contract)
      : contract_(contract), log_terms_(contract.log_forwards) {
    const auto count = static_cast<double>(contract.terms.fixings.size());
    const double log_count = std::log(count);
    for (std::size_t t = 0; t < log_terms_.size(); ++t) log_terms_.data()[t] -= log_count;
    fixed_part_ = contract.grid.includes_zero ? contract.spot_basket / count : 0.0;
  }

  std::optional<double> known_log_value(std::size_t strike) const override {
    const double left = strike_left(strike);
    if (left > 0.0 && !log_terms_.empty()) return std::nullopt;
    if (contract_.terms.kind == Kind::put) return std::log(std::max(left, 0.0));
    return log_add(log_sum(log_terms_.data(), log_terms_.size()), std::log(std::max(-left, 0.0)));
  }

  Mixture tilts(std::size_t strike) const override {
    const ExponentialSum sum{contract_.process, contract_.grid, log_terms_,
                             std::log(strike_left(strike))};
    return contract_.terms.kind == Kind::put ? Mixture::of(put_tilt(sum)) : call_tilts(sum);
  }

  void observe(const PathBatch& batch, double* level) const override {
    kernels().log_sum_exp(batch.paths, batch.values.row(0), batch.values.stride(),
                          log_terms_.data(), log_terms_.size(), level);
  }

  void pay(std::size_t strike, std::size_t n, const double* level, double* amount,
           double* log_size) const override {
    pay_vanilla(contract_.terms.kind, std::log(strike_left(strike)), n, level, amount, log_size);
  }

 private:
  /// The strike, less what a fixing at time 0 has already put into the average.
  double strike_left(std::size_t strike) const {
    return contract_.terms.strikes[strike] - fixed_part_;
  }

  const Contract& contract_;
  Matrix log_terms_;
  double fixed_part_;
};

}  // namespace

std::unique_ptr<PathPayoff> average_payoff(const Contract& contract) {
  return std::make_unique<AveragePayoff>(contract);
}

}  // namespace fartail::detail
