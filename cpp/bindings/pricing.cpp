#include <memory>
#include <string>
#include <tuple>

#include "bindings.hpp"
#include "engine/methods.hpp"
#include "pricing/access.hpp"
#include "pricing/greeks/greeks_problem.hpp"
#include "pricing/models/normal_inverse_gaussian.hpp"
#include "pricing/price_problem.hpp"
#include "pricing/simulation.hpp"

namespace fartail::bindings {
namespace {

using detail::PriceProblem;

template <class Concrete, class... Arguments>
Model make_model(const Arguments&... arguments) {
  return interruptible([&]() -> Model { return Concrete(arguments...); });
}

template <class Concrete, class... Arguments>
Option make_option(const Arguments&... arguments) {
  return Concrete(arguments...);
}

Array cumulants(const Model& model, const Matrix& points) {
  Array values(static_cast<py::ssize_t>(points.rows()));
  double* out = values.mutable_data();
  interruptible([&] {
    for (std::size_t i = 0; i < points.rows(); ++i) {
      detail::check_cancelled();
      out[i] = model.cumulant(std::vector<double>(points.row(i), points.row(i) + points.cols()));
    }
  });
  return values;
}

Array simulate(const Model& model, const Values& times, std::size_t n, std::uint64_t seed,
               const Matrix& tilt, unsigned threads) {
  const auto simulation = interruptible(
      [&] { return detail::Simulation(*detail::Access::process(model), times.vector(), n, tilt); });
  Array paths({n, times.size(), model.assets()});
  double* out = paths.mutable_data();
  interruptible([&] { simulation.run(seed, threads, out); });
  return paths;
}

Option payoff(const py::function& function, double maturity, const Fixings& fixings) {
  // The last copy may go on any thread.
  const std::shared_ptr<py::function> shared(new py::function(function), [](py::function* held) {
    const py::gil_scoped_acquire acquire;
    delete held;
  });
  const auto call = [shared](const Paths& prices, double* payoffs) {
    const py::gil_scoped_acquire acquire;
    const Array result =
        (*shared)(Array({prices.paths, prices.times, prices.assets}, prices.values.data()));
    std::copy_n(result.data(), prices.paths, payoffs);
  };
  return detail::batch_payoff(call, maturity, fixings);
}

template <class Problem>
std::unique_ptr<Problem> make_problem(const Model& model, const Option& option,
                                      const Market& market, const std::string& method) {
  return interruptible([&] {
    return std::make_unique<Problem>(detail::Contract(model, option, market),
                                     detail::method_named(method));
  });
}

void bind_models(py::module_& module) {
  py::class_<Model>(module, "Model")
      .def("assets", &Model::assets)
      .def("drift", [](const Model& model) { return detail::Access::process(model)->drift(); })
      .def("cumulants", cumulants)
      .def("simulate", simulate);
  module.attr("most_assets") = detail::kMostAssets;
  module.def("black_scholes", make_model<BlackScholes, Values, Matrix>);
  module.def("variance_gamma", make_model<VarianceGamma, Values, double, Values, Matrix>);
  module.def("normal_inverse_gaussian",
             make_model<NormalInverseGaussian, Values, double, Values, Matrix>);
  module.def("merton", make_model<Merton, double, double, double, double>);
  module.def("kou", make_model<Kou, double, double, double, double, double>);
  module.def("cgmy", make_model<CGMY, double, double, double, double>);
  module.def("nig_clock_parameters", [](double alpha, double beta, double delta) {
    const auto clock = detail::nig_clock_parameters(alpha, beta, delta);
    return std::tuple(clock.sigma, clock.nu, clock.theta);
  });
}

void bind_options(py::module_& module) {
  py::enum_<Kind>(module, "Kind").value("put", Kind::put).value("call", Kind::call);
  py::enum_<Average>(module, "Average")
      .value("arithmetic", Average::arithmetic)
      .value("geometric", Average::geometric);
  py::enum_<Knock>(module, "Knock")
      .value("down-and-in", Knock::down_and_in)
      .value("down-and-out", Knock::down_and_out)
      .value("up-and-in", Knock::up_and_in)
      .value("up-and-out", Knock::up_and_out);
  py::class_<Fixings>(module, "Fixings")
      .def_static("evenly", [](std::int64_t count) { return Fixings(count); })
      .def_static("at", [](const Values& times) { return Fixings(times.vector()); });
  const py::class_<Option> option(module, "Option");
  module.def("european", make_option<European, Values, double, Kind, Values>);
  module.def("asian", make_option<Asian, Values, double, Kind, Fixings, Values, Average>);
  module.def("digital", make_option<Digital, Values, double, Kind, Values>);
  module.def("barrier", make_option<Barrier, Values, double, Kind, Fixings, double, Knock, Values>);
  module.def("lookback", make_option<Lookback, Values, double, Kind, Fixings, Values>);
  module.def("payoff", payoff);
}

}  // namespace

void bind_pricing(py::module_& module) {
  bind_models(module);
  bind_options(module);
  py::class_<Market>(module, "Market").def(py::init<Values, double, Values>());
  py::class_<detail::GreeksProblem, detail::Problem>(module, "GreeksProblem")
      .def(py::init(&make_problem<detail::GreeksProblem>));
  py::class_<PriceProblem, detail::Problem>(module, "PriceProblem")
      .def(py::init(&make_problem<PriceProblem>))
      .def("tilt_shape",
           [](const PriceProblem& problem) {
             return std::pair(problem.contract().steps(), problem.contract().assets());
           })
      .def("leading_tilt", [](const PriceProblem& problem, std::size_t strike) {
        return interruptible([&] { return problem.leading_tilt(strike); });
      });
}

}  // namespace fartail::bindings
