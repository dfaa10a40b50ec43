#include "engine/engine.hpp"

#include <cstring>
#include <numeric>
#include <optional>

#include "bindings.hpp"
#include "engine/estimates.hpp"
#include "engine/parallel.hpp"
#include "fartail/config.hpp"

namespace fartail::bindings {
namespace {

using detail::BlockRange;
using detail::Job;
using detail::Problem;
using detail::Sampler;
using detail::Tally;

/// A Job as it travels to an executor.
using JobFields = std::tuple<std::size_t, std::size_t, std::size_t, double, double, detail::Vector>;

constexpr std::size_t kTallyFields = sizeof(Tally) / sizeof(double);

template <class Field>
py::array_t<Field> column(const std::vector<Estimate>& estimates, Field Estimate::* field) {
  py::array_t<Field> values(static_cast<py::ssize_t>(estimates.size()));
  Field* out = values.mutable_data();
  for (const Estimate& estimate : estimates) *out++ = estimate.*field;
  return values;
}

/// Neighbours mostly have the same text, and then share one string.
py::list texts(const std::vector<Estimate>& estimates, std::string Estimate::* field) {
  py::list all(estimates.size());
  py::str text;
  for (std::size_t i = 0; i < estimates.size(); ++i) {
    if (i == 0 || estimates[i].*field != estimates[i - 1].*field) text = estimates[i].*field;
    all[i] = text;
  }
  return all;
}

py::dict as_columns(const std::vector<Estimate>& estimates) {
  using py::literals::operator""_a;
  return py::dict("value"_a = column(estimates, &Estimate::value),
                  "log_value"_a = column(estimates, &Estimate::log_value),
                  "stderr"_a = column(estimates, &Estimate::std_error),
                  "rel_error"_a = column(estimates, &Estimate::rel_error),
                  "df"_a = column(estimates, &Estimate::df),
                  "n"_a = column(estimates, &Estimate::n),
                  "variance_ratio"_a = column(estimates, &Estimate::variance_ratio),
                  "converged"_a = column(estimates, &Estimate::converged),
                  "method"_a = texts(estimates, &Estimate::method),
                  "warning"_a = texts(estimates, &Estimate::warning));
}

/// The columns of these parts, or of all; and the parts that were declined.
py::tuple solve(const Problem& problem, std::optional<std::vector<std::size_t>> parts,
                double patience, std::optional<std::uint64_t> n, std::optional<double> rtol,
                std::uint64_t seed, unsigned threads, const py::object& progress,
                const py::object& remote) {
  if (!parts) {
    parts.emplace(problem.parts.size());
    std::iota(parts->begin(), parts->end(), 0);
  }
  Settings settings{Method::automatic, n, rtol, seed, threads, {}};
  if (!progress.is_none()) {
    settings.progress = [&progress](std::uint64_t done, std::uint64_t planned) {
      const WithGil held;
      call_python(progress, done, planned);
    };
  }
  detail::RemoteDraw draw;
  if (!remote.is_none()) {
    draw = [&remote](const BlockRange& range, double seconds) {
      const WithGil held;
      const auto& [item, part, refinement, log_threshold, tolerance, tuning] = range.job;
      const JobFields job(item, part, refinement, log_threshold, tolerance, tuning);
      const Array rows =
          call_python(remote, job, range.seed, range.first, range.last, range.total, seconds);
      std::vector<Tally> tallies(rows.size() / kTallyFields);
      std::memcpy(static_cast<void*>(tallies.data()), rows.data(), tallies.size() * sizeof(Tally));
      return tallies;
    };
  }
  const auto [results, declined] = interruptible(
      [&] { return detail::Engine(settings, draw).solve(problem, *parts, patience); });
  return py::make_tuple(as_columns(results), declined);
}

Sampler sampler_of(const Problem& problem, const JobFields& fields) {
  const Job job = std::apply([](const auto&... field) { return Job{field...}; }, fields);
  return interruptible([&] { return problem.sampler(job); });
}

Array draw_blocks(const Sampler& sampler, std::uint64_t seed, std::uint64_t first,
                  std::uint64_t last, std::uint64_t total, unsigned threads) {
  const std::vector<Tally> tallies = interruptible(
      [&] { return detail::draw_blocks(sampler, {{}, seed, first, last, total}, threads); });
  Array rows({tallies.size(), kTallyFields});
  std::memcpy(rows.mutable_data(), tallies.data(), tallies.size() * sizeof(Tally));
  return rows;
}

/// Results that Python has found or changed, from a row each of log value, relative error and sign.
py::dict held_to_rtol(const std::string& method, const Matrix& rows, std::optional<std::uint64_t> n,
                      std::optional<double> rtol) {
  const detail::Engine engine({Method::automatic, n, rtol, 0, 1, {}});
  std::vector<Estimate> estimates;
  for (std::size_t i = 0; i < rows.rows(); ++i) {
    Estimate& it = estimates.emplace_back(detail::estimate_within(method, rows(i, 0), rows(i, 1)));
    it.value *= rows(i, 2);
    if (std::isinf(it.rel_error)) it.std_error = it.rel_error;
    engine.hold_to_rtol(it);
  }
  return as_columns(estimates);
}

/// Unlike Python's own threads, these stop on Ctrl-C.
void on_threads(const py::function& task, std::size_t count, unsigned threads) {
  interruptible([&] {
    detail::parallel_for(threads, count, [&](unsigned /*thread*/, std::size_t index) {
      const WithGil held;
      call_python(task, index);
    });
  });
}

/// The half width of a confidence interval, in standard errors.
double critical_value(double level, double df) {
  Estimate unit;
  unit.std_error = 1.0;
  unit.df = df;
  return unit.ci(level).second;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 fixes the signature
void translate_assumption_error(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const AssumptionError& error) {
    py::set_error(py::module_::import("fartail").attr("AssumptionError"), error.what());
  }
}

}  // namespace

void bind_engine(py::module_& module) {
  py::register_local_exception_translator(translate_assumption_error);
  module.attr("compiler") = FARTAIL_COMPILER;
  module.def("version", version);
  module.def("instruction_set", instruction_set);
  module.def("available_instruction_sets", available_instruction_sets);
  module.def("require_memory", detail::require_memory);
  module.def("held_to_rtol", held_to_rtol);
  module.def("critical_value", py::vectorize(critical_value));
  module.def("most_threads", detail::most_threads);
  module.def("on_threads", on_threads);
  py::class_<Sampler>(module, "Sampler").def("draw_blocks", draw_blocks);
  py::class_<Problem>(module, "Problem")
      .def("solve", solve)
      .def("sampler", sampler_of, py::keep_alive<0, 1>())
      .def("firsts", [](const Problem& problem) { return as_array(problem.parts.firsts); })
      .def("least_cost", [](const Problem& problem) { return problem.parts.cost; });
}

}  // namespace fartail::bindings
