// The numerical methods that the Python side shares with the core, each on a whole batch.
#include "bindings.hpp"
#include "numerics/chebyshev.hpp"
#include "numerics/plackett.hpp"
#include "numerics/quadrature.hpp"

namespace fartail::bindings {

void bind_numerics(py::module_& module) {
  using namespace detail;
  module.def("log_integrals", [](const py::function& integrand, const Matrix& edges,
                                 std::size_t parts, double tolerance) {
    const auto batch = [&](const std::vector<std::size_t>& rows, const Matrix& x) {
      return call_python(integrand, as_array(rows), x).cast<Matrix>();
    };
    const auto [logs, missed] = log_integrals(batch, edges, parts, tolerance);
    return py::make_tuple(as_array(logs), missed);
  });
  module.attr("chebyshev_nodes") = Chebyshev::nodes();
  module.def("roughness",
             [](const Chebyshev::Samples& values) { return Chebyshev(values).roughness(); });
  py::class_<ChebyshevPieces>(module, "ChebyshevPieces")
      .def(py::init<std::vector<double>, const std::vector<Chebyshev::Samples>&>())
      .def("value", py::vectorize(&ChebyshevPieces::value))
      .def("inverse", py::vectorize(&ChebyshevPieces::inverse));
  module.def("plackett_cdf", [](double rho, std::optional<double> df, const Array& levels,
                                const Array& scores) {
    const std::size_t n = levels.size() / 2;
    const double* u = levels.data();
    const double* a = scores.data();
    return filled({n}, [&](double* out) { plackett_cdf(rho, df, n, u, u + n, a, a + n, out); });
  });
  // It keeps the GIL, which guards the table as it fills.
  py::class_<StudentTable>(module, "StudentTable")
      .def(py::init<double>())
      .def("depths", [](StudentTable& table, const Array& log_tails) {
        const std::size_t n = log_tails.size();
        Buffer depths(n);
        table.depths(n, log_tails.data(), depths.data());
        return Array(std::vector(log_tails.shape(), log_tails.shape() + log_tails.ndim()),
                     depths.data());
      });
  module.def("log_time_values", [](const Values& distances, double deviation) {
    const std::size_t n = distances.size();
    return filled({n}, [&](double* out) {
      Panel rows(4, n);
      std::copy_n(distances.vector().data(), n, rows.row(0));
      std::fill_n(rows.row(1), n + kLanes, deviation);
      kernels().time_values(n, rows.row(0), rows.row(1), rows.row(2), rows.row(3));
      kernels().log(n, rows.row(3), rows.row(3));
      std::transform(rows.row(2), rows.row(2) + n, rows.row(3), out, std::plus());
    });
  });
}

}  // namespace fartail::bindings
