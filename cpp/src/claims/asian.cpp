#include "claims/basket_option.hpp"

namespace fartail::detail {
namespace {

class GeometricAsian final : public SumOption {
 public:
  using SumOption::SumOption;

  void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const override {
    const double share = 1.0 / fixings.size();
    double* level = observed.row(0) + batch.offset;
    std::fill_n(level, batch.paths, on.is_seen_today() ? share * std::log(on.basket_today) : 0.0);
    Buffer basket(batch.paths);
    for (std::size_t step = 0; step < on.steps(); ++step) {
      on.log_basket(batch, step, basket.data());
      kernels().add_scaled(batch.paths, share, basket.data(), level);
    }
  }

 private:
  double known_part(const Underlying& /*on*/) const override { return 0.0; }

  SignedSum sum(const Underlying& on, std::size_t strike) const override {
    SignedSum mean = SumOption::sum(on, strike);
    mean.row_share = 1.0 / fixings.size();
    // Today's basket is a factor of the mean. Spreading it over the other terms keeps the strike.
    const double today = on.is_seen_today() ? std::log(on.basket_today) / on.steps() : 0.0;
    for (std::size_t t = 0; t < mean.log_terms.size(); ++t) mean.log_terms.data()[t] += today;
    return mean;
  }
};

}  // namespace
}  // namespace fartail::detail

fartail::Asian::Asian(const Values& strike, double maturity, Kind kind, const Fixings& fixings,
                      const Values& weights, Average average)
    : Option(
          average == Average::geometric
              ? detail::claim_with<detail::GeometricAsian>(strike, maturity, kind, fixings, weights)
              : detail::claim_with<detail::SumOption>(strike, maturity, kind, fixings, weights)),
      kind_(kind),
      average_(average) {}
