#include "bindings.hpp"
#include "models/family.hpp"

namespace fartail::bindings {
namespace {

/// Each row holds a price, a strike, a maturity, 1 for a call, and then a spot, rate and dividend.
Quote quote_in(const double* row) {
  return {row[0], row[1], row[2], row[3] > 0.0 ? Kind::call : Kind::put};
}

py::tuple implied_vols(const Matrix& rows) {
  Array values(static_cast<py::ssize_t>(rows.rows()));
  double* out = values.mutable_data();
  std::string warning;
  interruptible([&] {
    for (std::size_t i = 0; i < rows.rows(); ++i) {
      detail::check_cancelled();
      const double* row = rows.row(i);
      const Estimate found = implied_vol(quote_in(row), {row[4], row[5], row[6]});
      out[i] = found.value;
      if (warning.empty() && !found.converged)
        warning = "at flat index " + std::to_string(i) + ", " + found.warning;
    }
  });
  return py::make_tuple(values, warning);
}

py::tuple calibrate_rows(const detail::Family& family, const Matrix& rows, const Market& market) {
  std::vector<Quote> quotes;
  for (std::size_t i = 0; i < rows.rows(); ++i) quotes.push_back(quote_in(rows.row(i)));
  const Calibration found = interruptible([&] { return calibrate(family.id, quotes, market); });
  return py::make_tuple(found.parameters, found.rmse, found.warning);
}

}  // namespace

void bind_calibration(py::module_& module) {
  module.def("implied_vols", implied_vols);
  module.def("calibrate", calibrate_rows);
}

}  // namespace fartail::bindings
