#include "bindings.hpp"
#include "claims/user_function.hpp"
#include "engine/estimates.hpp"
#include "engine/methods.hpp"
#include "pricing/greeks_problem.hpp"
#include "pricing/sensitivity_problem.hpp"
#include "pricing/simulation.hpp"

namespace fartail::bindings {
namespace {

using detail::Family;
using detail::ModelInstance;
using detail::PriceProblem;
using SharedModel = std::shared_ptr<ModelInstance>;

// No deterministic route takes more.
constexpr std::size_t kMostQuickAssets = 4;

Array cumulants(const ModelInstance& model, const Matrix& points) {
  Array values(static_cast<py::ssize_t>(points.rows()));
  double* out = values.mutable_data();
  interruptible([&] {
    for (std::size_t i = 0; i < points.rows(); ++i) {
      detail::check_cancelled();
      out[i] = checked_cumulant(*model.process,
                                std::vector<double>(points.row(i), points.row(i) + points.cols()));
    }
  });
  return values;
}

Array simulate(const ModelInstance& model, const Values& times, std::size_t n, std::uint64_t seed,
               const Matrix& tilt, unsigned threads) {
  Array paths;
  const auto memory = [&] {
    const WithGil held;
    return (paths = Array({n, times.size(), model.process->assets()})).mutable_data();
  };
  interruptible(
      [&] { detail::simulate(*model.process, times.vector(), n, seed, tilt, threads, memory); });
  return paths;
}

Option payoff(const py::function& function, double maturity, const Fixings& fixings) {
  // The last copy may go on any thread.
  const std::shared_ptr<py::function> shared(new py::function(function), [](py::function* own) {
    if (!WithGil::is_possible()) return;
    const WithGil held;
    delete own;
  });
  const auto call = [shared](const Paths& prices, double* payoffs) {
    const WithGil held;
    const Array result = call_python(
        *shared, as_array(prices.values.data(), {prices.paths, prices.times, prices.assets}));
    std::copy_n(result.data(), prices.paths, payoffs);
  };
  return detail::BatchOption(call, maturity, fixings);
}

template <class Problem, class... Further>
std::unique_ptr<Problem> make_problem(const SharedModel& model,
                                      const std::vector<std::pair<Option, Market>>& trades,
                                      const std::string& method, const Further&... further) {
  return interruptible([&] {
    std::vector<detail::PricingInput> inputs;
    inputs.reserve(trades.size());
    for (const auto& [option, market] : trades) {
      detail::check_cancelled();
      inputs.emplace_back(model, detail::claim_of(option), market);
    }
    return std::make_unique<Problem>(std::move(inputs), detail::method_named(method), further...);
  });
}

/// One quick price without the engine: its value, log, error, relative error and route. None if it
/// may take longer, or is in any doubt.
py::object quick_price(const ModelInstance& model, const Option& option,
                       const std::vector<double>& spot, double rate, double dividend, double rtol) {
  const auto& claim = detail::claim_of(option);
  const std::size_t d = model.process->assets();
  if (d > kMostQuickAssets ||
      claim->dates().size() > (claim->early_exercise() != nullptr ? 2 : 1) ||
      claim->has_knock_level)
    return py::none();
  const detail::DefaultFloatingPoint environment;
  const detail::Trade trade = trade_of(
      *model.process, claim, std::make_shared<detail::Forwards>(Market{spot, rate, dividend}, d));
  const detail::Valuation valuation(trade, 0);
  const detail::LevyProcess* levy = trade.underlying.law->steps();
  const detail::Route* route = deterministic_route(valuation, Method::fourier);
  // A lognormal model's other routes are quick on such small trades, but for rare ones.
  const bool may_linger = route == nullptr && levy != nullptr && levy->driver->is_normal;
  if (may_linger) route = deterministic_route(valuation, Method::automatic);
  if (route == nullptr) return py::none();
  const auto value = [&] { return route->value(valuation, rtol).times_exp(trade.log_discount); };
  const Estimate found = estimate_of(route->name, may_linger ? interruptible(value) : value());
  if (!(found.converged && found.rel_error <= rtol)) return py::none();
  return py::make_tuple(found.value, found.log_value, found.std_error, found.rel_error,
                        route->name);
}

void bind_models(py::module_& module) {
  py::class_<Family>(module, "Family")
      .def("convert",
           [](const Family& family, const Values& other) { return family.convert(other.vector()); })
      .def("make", [](const Family& family, const std::vector<Values>& values, const Matrix& corr) {
        return interruptible([&] { return std::make_shared<ModelInstance>(family, values, corr); });
      });
  py::dict by_name;
  for (const Family* family : detail::families())
    by_name[family->name] = py::cast(family, py::return_value_policy::reference);
  module.attr("families") = by_name;
  module.attr("most_assets") = detail::kMostAssets;
  py::class_<ModelInstance, SharedModel>(module, "Model")
      .def("assets", [](const ModelInstance& model) { return model.process->assets(); })
      .def("drift",
           [](const ModelInstance& model) {
             return model.process->on(detail::TimeGrid({1.0}))->steps()->drift;
           })
      .def("cumulants", cumulants)
      .def("simulate", simulate);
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
  py::enum_<DoubleKnock>(module, "DoubleKnock")
      .value("out", DoubleKnock::out)
      .value("in", DoubleKnock::in);
  py::class_<Fixings>(module, "Fixings")
      .def_static("evenly", [](std::int64_t count) { return Fixings::evenly(count); })
      .def_static("at", [](const Values& times) { return Fixings::at(times.vector()); });
  const py::class_<Option> option(module, "Option");
  module.def("european", make_option<European, Values, double, Kind, Values>);
  module.def("asian", make_option<Asian, Values, double, Kind, Fixings, Values, Average, Values>);
  module.def("digital", make_option<Digital, Values, double, Kind, Values>);
  module.def("barrier",
             make_option<Barrier, Values, double, Kind, Fixings, double, Knock, Values, double>);
  module.def("double_barrier", make_option<DoubleBarrier, Values, double, Kind, Fixings, double,
                                           double, DoubleKnock, Values, double>);
  module.def("lookback", make_option<Lookback, Values, double, Kind, Fixings, Values, Values>);
  module.def("payoff", payoff);
}

}  // namespace

void bind_pricing(py::module_& module) {
  bind_models(module);
  bind_options(module);
  module.def("quick_price", quick_price);
  bind_rainbows(module);
  bind_exercise(module);
  py::class_<Curve>(module, "Curve")
      .def(py::init<>())
      .def(py::init<Values, Values>())
      .def_static("from_discounts", &Curve::from_discounts)
      .def("times", &Curve::times)
      .def("rates", &Curve::rates);
  py::class_<Dividends>(module, "Dividends").def(py::init<Values, Values>());
  py::class_<Market>(module, "Market")
      .def(py::init<Values, double, Values>())
      .def(py::init<Values, double, Values, Curve, std::vector<Curve>, std::vector<Dividends>>());
  py::class_<detail::GreeksProblem, detail::Problem>(module, "GreeksProblem")
      .def(py::init(&make_problem<detail::GreeksProblem>));
  using Of = detail::Variable::Of;
  py::enum_<Of>(module, "Of")
      .value("time", Of::time)
      .value("rate", Of::rate)
      .value("two_spots", Of::two_spots)
      .value("correlation", Of::correlation)
      .value("parameter", Of::parameter);
  py::class_<detail::Variable>(module, "Variable")
      .def(py::init<Of, std::string>())
      .def("entries", &detail::Variable::entries);
  py::class_<detail::SensitivityProblem, detail::Problem>(module, "SensitivityProblem")
      .def(py::init(&make_problem<detail::SensitivityProblem, detail::Variable>));
  py::class_<PriceProblem, detail::Problem>(module, "PriceProblem")
      .def(py::init(&make_problem<PriceProblem>))
      .def("tilt_shape",
           [](const PriceProblem& problem) {
             return std::pair(problem.underlying().steps(), problem.underlying().assets());
           })
      .def("leading_tilt", [](const PriceProblem& problem, std::size_t strike) {
        return interruptible([&] { return problem.leading_tilt(strike); });
      });
}

}  // namespace fartail::bindings
