// A model and a contract that are written here, in one file, are priced by the routes as they are.
#include "check.hpp"
#include "claims/sum_option.hpp"
#include "fartail/fartail.hpp"
#include "pricing/greeks_problem.hpp"

using namespace fartail;
using namespace fartail::detail;

namespace {

/// A Brownian motion, of which only what every Law must give is visible.
class OpaqueProcess final : public Process {
 public:
  explicit OpaqueProcess(std::shared_ptr<const Process> inner) : inner_(std::move(inner)) {}

  std::size_t assets() const override { return inner_->assets(); }
  double cumulant(const Vector& u) const override { return inner_->cumulant(u); }
  Taylor marginal(std::size_t asset, double t, double z) const override {
    return inner_->marginal(asset, t, z);
  }
  std::shared_ptr<const Law> on(TimeGrid grid) const override {
    return std::make_shared<OpaqueLaw>(shared_from_this(), inner_->on(std::move(grid)));
  }

 private:
  struct OpaqueLaw final : Law {
    OpaqueLaw(std::shared_ptr<const Process> of, std::shared_ptr<const Law> law)
        : Law(std::move(of), law->grid), inner(std::move(law)) {}
    std::unique_ptr<const LinearForm> log_mgf(Matrix shares) const override {
      return inner->log_mgf(std::move(shares));
    }
    TiltedLaw draw(const TiltMixture& tilts) const override { return inner->draw(tilts); }
    std::shared_ptr<const Law> inner;
  };

  std::shared_ptr<const Process> inner_;
};

const Family kOpaque{
    ModelFamily::black_scholes, "Opaque",
    [](double v) { return std::vector{sigma_parameter({v})}; },
    [](const Arguments& given) -> std::shared_ptr<const Process> {
      return std::make_shared<OpaqueProcess>(
          martingale(on_clock(calendar_clock(), given.values[0], 0.0, given.correlation), ""));
    }};

/// An option on the first asset less the second.
struct Spread : SumOption {
  Spread(double strike, Kind side, Shape payout) : SumOption(strike, 1.0, side, {}, payout) {
    weights = {1.0, -1.0};
  }
};

template <class Solved = PriceProblem>
std::vector<Estimate> solve(const PricingInput& input, Method method = Method::automatic) {
  return Engine({method, std::nullopt, 5e-3, 1, 0, {}}).solve(Solved({input}, method));
}

double cdf(double x) { return 0.5 * std::erfc(-x / std::sqrt(2.0)); }

/// Given the second asset's normal, the first is lognormal.
double spread_by_quadrature(double strike, Kind kind, Shape shape) {
  const double step = 0.01;
  const double deviation = 0.3 * std::sqrt(1.0 - 0.4 * 0.4);
  const double sign = sign_of(kind);
  double sum = 0.0;
  for (int k = -1500; k <= 1500; ++k) {
    const double z = k * step;
    const double threshold = strike + 0.8 * std::exp(0.2 * z - 0.02);
    const double forward = 1.1 * std::exp(0.12 * z - 0.0072);
    const double d = std::log(forward / threshold) / deviation - 0.5 * deviation;
    const double vanilla =
        sign * (forward * cdf(sign * (d + deviation)) - threshold * cdf(sign * d));
    sum += step * std::exp(-0.5 * z * z - kLogRootTwoPi) *
           (shape == Shape::vanilla ? vanilla : cdf(sign * d));
  }
  return sum;
}

}  // namespace

TEST(a_law_that_offers_nothing_more_is_priced_by_transform_or_tilt) {
  const auto model = instance(kOpaque, {0.3});
  const Market market{1.0, 0.03, 0.01};
  const std::vector<std::pair<Option, std::string>> options{
      {European(0.3, 1.0, Kind::put), "fourier"},
      {Asian(0.5, 1.0, Kind::put, 6), "esscher"},
      {Asian(2.0, 1.0, Kind::call, 6), "esscher"},
      {Lookback(2.5, 1.0, Kind::call, 6), "esscher"},
      {Barrier(1.0, 1.0, Kind::call, 6, 0.7, Knock::down_and_in), "esscher"}};
  for (const auto& [option, route] : options) {
    const Estimate found = solve({model, claim_of(option), market}).front();
    const Estimate exact = price(BlackScholes(0.3), option, market);
    CHECK(found.converged && found.method == route && exact.n == 0);
    CHECK_NEAR(found.value, exact.value, 4.5 * found.std_error + exact.std_error);
  }
}

TEST(greeks_read_a_new_model_from_its_parameter_list) {
  const European put(0.8, 1.0, Kind::put);
  const std::vector<Estimate> found =
      solve<GreeksProblem>({instance(kOpaque, {0.3}), claim_of(put), {}});
  const double d = -std::log(0.8) / 0.3 + 0.15;
  CHECK(found.size() == 4);
  CHECK_NEAR(found[1].value, -cdf(-d), 1e-9);
  CHECK_NEAR(found[3].value, std::exp(-0.5 * d * d - kLogRootTwoPi), 1e-9);
}

TEST(a_sum_with_a_short_term_matches_quadrature) {
  const auto model = instance_of(BlackScholes({0.3, 0.2}, {{1.0, 0.4}, {0.4, 1.0}}));
  const std::vector<std::pair<double, Kind>> terms{
      {0.3, Kind::put}, {0.01, Kind::put}, {0.3, Kind::call}, {6.0, Kind::call}};
  for (const auto& [strike, kind] : terms) {
    for (const Shape shape : {Shape::vanilla, Shape::indicator}) {
      const PricingInput input(model, std::make_shared<Spread>(strike, kind, shape), {{1.1, 0.8}});
      const double exact = spread_by_quadrature(strike, kind, shape);
      for (const Method method : {Method::automatic, Method::plain}) {
        if (method == Method::plain && exact < 1e-3) continue;
        const Estimate found = solve(input, method).front();
        CHECK(found.converged && found.n < 5'000'000);
        CHECK_NEAR(found.value, exact, 4.5 * found.std_error);
      }
    }
  }
}
