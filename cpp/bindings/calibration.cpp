// Tables of quotes. Each comes as its columns: strike, maturity, sign, spot, rate and dividend.
#include "bindings.hpp"
#include "pricing/quote_fit.hpp"

namespace fartail::bindings {
namespace {

/// And the market whose schedules they are under.
using Columns = std::pair<std::array<Array, 6>, Market>;

/// An array with an entry for each row, or one for all.
detail::Column column_of(const Array& values) {
  return {values.data(), values.size() > 1 ? 1U : 0U};
}

detail::FlatRows rows_of(std::size_t size, const Columns& columns) {
  return {
      std::apply([size](const auto&... it) { return detail::OptionRows{{column_of(it)...}, size}; },
                 columns.first),
      columns.second};
}

py::tuple lognormal_prices(std::size_t size, const Array& sigma, const Columns& columns) {
  detail::RowFault fault;
  const Array prices = filled({size}, [&](double* out) {
    fault = detail::lognormal_prices(rows_of(size, columns).rows, column_of(sigma), out);
  });
  return py::make_tuple(prices, py::make_tuple(fault.row, fault.reason));
}

py::tuple implied_vols(std::size_t size, const Array& prices, const Columns& columns) {
  detail::ImpliedVols report;
  const Array vols = filled({size}, [&](double* out) {
    report = detail::implied_vols(rows_of(size, columns).rows, column_of(prices), out);
  });
  return py::make_tuple(vols, py::make_tuple(report.without_one.row, report.without_one.reason),
                        py::make_tuple(report.doubtful.row, report.doubtful.reason),
                        report.doubtful_count);
}

/// 0 where there is no implied volatility.
Array implied_vegas(std::size_t size, const Array& prices, const Columns& columns) {
  return filled({size}, [&](double* out) {
    detail::Vector vols(size);
    detail::implied_vols(rows_of(size, columns).rows, column_of(prices), vols.data(), nullptr, out);
  });
}

py::tuple calibrate_rows(const detail::Family& family, std::size_t size, const Array& prices,
                         const Columns& columns, const Array& weights, const Values& start) {
  const Calibration found = interruptible([&] {
    return detail::calibrate(family, rows_of(size, columns).rows, column_of(prices),
                             column_of(weights), start.vector());
  });
  return py::make_tuple(found.parameters, found.rmse, found.warning);
}

}  // namespace

void bind_calibration(py::module_& module) {
  module.def("lognormal_prices", lognormal_prices);
  module.def("implied_vols", implied_vols);
  module.def("implied_vegas", implied_vegas);
  module.def("calibrate", calibrate_rows);
}

}  // namespace fartail::bindings
