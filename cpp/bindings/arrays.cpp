// The vector kernels that the Python side builds its formulas and samplers from.
#include "bindings.hpp"
#include "numerics/student.hpp"
#include "random/stream.hpp"
#include "simd/kernels.hpp"

namespace fartail::bindings {
namespace {

using detail::Elementary;
using detail::kernels;
using detail::RandomState;

Array elementary(Elementary function, const Array& values) {
  Array result(std::vector<py::ssize_t>(values.shape(), values.shape() + values.ndim()));
  const auto n = static_cast<std::size_t>(values.size());
  const double* in = values.data();
  double* out = result.mutable_data();
  const std::size_t whole = n - n % detail::kLanes;
  kernels().elementary(function, whole, in, out);
  double rest[detail::kLanes] = {};
  std::copy(in + whole, in + n, rest);
  kernels().elementary(function, n - whole, rest, rest);
  std::copy_n(rest, n - whole, out + whole);
  return result;
}

/// n variates, in an array that is padded behind its end.
template <class Draw>
py::object variates(std::size_t n, const Draw& draw) {
  Array padded(static_cast<py::ssize_t>(n + detail::kPadding));
  draw(padded.mutable_data());
  return padded[py::slice(0, static_cast<py::ssize_t>(n), 1)];
}

}  // namespace

void bind_arrays(py::module_& module) {
  py::enum_<Elementary>(module, "Elementary")
      .value("exp", Elementary::exp)
      .value("log", Elementary::log)
      .value("expm1", Elementary::expm1)
      .value("log1p", Elementary::log1p)
      .value("log_rest", Elementary::log_rest)
      .value("softplus", Elementary::softplus)
      .value("log_log1p", Elementary::log_log1p)
      .value("log_expm1", Elementary::log_expm1)
      .value("log_hazard", Elementary::log_hazard)
      .value("log_chance", Elementary::log_chance)
      .value("log_normal_cdf", Elementary::log_normal_cdf)
      .value("normal_depth", Elementary::normal_depth);
  module.def("elementary", elementary);
  module.def("student_log_tail",
             py::vectorize([](double df, double x) { return detail::Student(df).log_tail(x); }));
  module.def("student_log_density",
             py::vectorize([](double df, double x) { return detail::Student(df).log_density(x); }));
  py::class_<RandomState>(module, "Stream")
      .def(py::init(&detail::random_stream))
      .def("uniforms",
           [](RandomState& state, std::size_t n) {
             return variates(n, [&](double* out) { kernels().uniforms(state, n, out); });
           })
      .def("normals",
           [](RandomState& state, std::size_t n) {
             return variates(n, [&](double* out) { kernels().normals(state, n, out); });
           })
      .def("gammas", [](RandomState& state, double shape, std::size_t n) {
        return variates(n, [&](double* out) { kernels().gammas(state, shape, 1.0, n, out); });
      });
}

}  // namespace fartail::bindings
