#include "claims/user_function.hpp"

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "payoffs/claim.hpp"

namespace fartail::detail {
namespace {

// A user's function may take a millisecond a path, or less time than a look at the clock.
constexpr std::size_t kPathsBetweenPolls = 32;

/// What it observes of a path is the payoff itself.
class UserClaim final : public Claim {
 public:
  UserClaim(BatchFunction function, double expiry, const Fixings& schedule)
      : function_(std::move(function)) {
    fixings = schedule.times(expiry);
    maturity = expiry;
  }

  std::optional<double> known_value(const Underlying& on, std::size_t /*strike*/) const override {
    if (on.steps() > 0) return std::nullopt;
    Panel observed(1, 1);
    observe(on, {Panel(), 1, 0}, observed);
    return *observed.row(0);
  }

  std::vector<Event> events(const Underlying& /*on*/, std::size_t /*strike*/) const override {
    return {};
  }

  void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const override {
    const std::size_t d = on.assets();
    const std::size_t today = on.is_seen_today() ? d : 0;
    const std::size_t length = today + on.steps() * d;
    Paths prices{batch.paths, length / d, d, Vector(batch.paths * length)};
    Buffer row(batch.paths);
    for (std::size_t t = 0; t < length; ++t) {
      if (t < today) {
        std::fill_n(row.data(), batch.paths, on.forwards->market.spot[t]);
      } else {
        kernels().exp(batch.paths, batch.values.row(t - today), on.log_forwards.data()[t - today],
                      row.data());
      }
      const double escrow =
          t < today ? 0.0 : on.forwards->escrow(t % d, on.law->grid.times[(t - today) / d]);
      for (std::size_t path = 0; path < batch.paths; ++path)
        prices.values[path * length + t] = row[path] + escrow;
    }
    double* payoffs = observed.row(0) + batch.offset;
    function_(prices, payoffs);
    for (std::size_t path = 0; path < batch.paths; ++path) {
      if (std::isfinite(payoffs[path])) continue;
      reject("function must return finite payoffs, but gave ", payoffs[path],
             " on a path that ends at ", prices(path, prices.times - 1, 0));
    }
  }

  void pay(const Underlying& /*on*/, std::size_t /*strike*/, std::size_t n, const Panel& observed,
           double* amount, double* log_size) const override {
    const double* payoffs = observed.row(0);
    for (std::size_t i = 0; i < n; ++i) {
      amount[i] = payoffs[i] == 0.0 ? 0.0 : std::copysign(1.0, payoffs[i]);
      log_size[i] = payoffs[i] == 0.0 ? 1.0 : std::abs(payoffs[i]);
    }
    kernels().log(n, log_size, log_size);
  }

 private:
  BatchFunction function_;
};

BatchFunction path_by_path(std::function<double(const Matrix&)> function) {
  if (!function) reject("function must not be empty");
  return [function = std::move(function)](const Paths& prices, double* payoffs) {
    Matrix path(prices.times, prices.assets);
    for (std::size_t i = 0; i < prices.paths; ++i) {
      if (i % kPathsBetweenPolls == 0) check_cancelled();
      std::copy_n(&prices.values[i * path.size()], path.size(), path.data());
      payoffs[i] = function(path);
    }
  };
}

}  // namespace

BatchOption::BatchOption(BatchFunction function, double maturity, const Fixings& fixings)
    : Option(std::make_shared<UserClaim>(std::move(function), maturity, fixings)) {}

}  // namespace fartail::detail

fartail::Payoff::Payoff(std::function<double(const Matrix&)> function, double maturity,
                        const Fixings& fixings)
    : Option(detail::BatchOption(detail::path_by_path(std::move(function)), maturity, fixings)) {}
