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
      return integrand(as_array(rows), x).cast<Matrix>();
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
  module.def("plackett_cdf", [](double rho, std::optional<double> df, const Matrix& rows) {
    return filled({rows.cols()}, [&](double* out) {
      plackett_cdf(rho, df, rows.cols(), rows.row(0), rows.row(1), rows.row(2), out);
    });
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
