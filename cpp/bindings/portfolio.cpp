#include <tuple>

#include "bindings.hpp"
#include "engine/methods.hpp"
#include "portfolio/likeliest.hpp"
#include "portfolio/risk_problem.hpp"
#include "portfolio/scenarios.hpp"

namespace fartail::bindings {

void bind_portfolio(py::module_& module) {
  using detail::Holdings;
  using detail::Quantity;
  using Shared = std::shared_ptr<Holdings>;
  py::enum_<Quantity>(module, "Quantity")
      .value("cdf", Quantity::cdf)
      .value("pdf", Quantity::pdf)
      .value("ppf", Quantity::ppf)
      .value("value_at_risk", Quantity::value_at_risk)
      .value("expected_shortfall", Quantity::expected_shortfall)
      .value("stress", Quantity::stress)
      .value("conditional_mgf", Quantity::conditional_mgf);
  py::class_<Holdings, Shared>(module, "Holdings")
      .def(py::init([](const detail::MixtureLaw& law, const Values& weights) {
        return interruptible([&] { return std::make_shared<Holdings>(law, weights); });
      }))
      .def("problem",
           [](const Shared& holdings, Quantity quantity, const Values& arguments,
              const std::string& method, bool equal,
              const Values& u) -> std::unique_ptr<detail::Problem> {
             return std::make_unique<detail::RiskProblem>(holdings, quantity, arguments.vector(),
                                                          detail::method_named(method), equal, u);
           })
      .def("saddle_point",
           [](const Holdings& holdings) {
             const SaddlePoint found =
                 interruptible([&] { return detail::saddle_point_by_asset(holdings); });
             return std::tuple(found.t, found.weights, found.rate);
           })
      .def("optimal_tilt",
           [](const Holdings& holdings, double x) {
             return interruptible([&] { return detail::tilt_by_asset(holdings, x); });
           })
      .def("scenarios",
           [](const Holdings& holdings, double x, std::size_t size, std::uint64_t seed) {
             return filled({size, holdings.size()}, [&](double* out) {
               detail::draw_scenarios(holdings, x, size, seed, out);
             });
           });
}

}  // namespace fartail::bindings
