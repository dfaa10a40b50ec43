#include "fartail/gaussian.hpp"

#include <memory>

#include "bindings.hpp"
#include "covariance/correlation.hpp"
#include "engine/methods.hpp"
#include "fartail/factors.hpp"
#include "gaussian/asymptotic.hpp"
#include "gaussian/box_problem.hpp"
#include "gaussian/small_box.hpp"
#include "gaussian/truncated_draws.hpp"

namespace fartail::bindings {
namespace {

template <class Cov>
py::tuple dominating_point(Cov cov, const Values& lower) {
  const auto found =
      interruptible([&] { return gaussian::dominating_point(std::move(cov), lower); });
  return py::make_tuple(as_array(found.point), found.value, as_array(found.active),
                        as_array(found.multipliers), as_array(found.ties), found.converged);
}

template <class Cov>
py::tuple min_variance(const Cov& cov) {
  const auto found = interruptible([&] { return gaussian::min_variance(cov); });
  return py::make_tuple(as_array(found.weights), found.value, found.converged);
}

/// `covs` is one matrix, or a stack of them.
std::unique_ptr<detail::Problem> box_problem(const Array& covs, Matrix lower, Matrix upper,
                                             Matrix mean, std::optional<double> df,
                                             const std::string& method,
                                             std::vector<std::size_t> owners) {
  const std::size_t d = lower.cols();
  return interruptible([&] {
    std::vector<detail::CentredLaw> laws;
    for (std::size_t first = 0; first < static_cast<std::size_t>(covs.size()); first += d * d) {
      detail::check_cancelled();
      Matrix cov(d, d);
      std::copy_n(covs.data() + first, cov.size(), cov.data());
      try {
        laws.emplace_back(std::move(cov), df);
      } catch (const InvalidArgument& error) {
        if (covs.ndim() == 2) throw;
        detail::reject(error.what(), ", in matrix ", laws.size(), " of the stack");
      }
    }
    return std::make_unique<detail::BoxProblem>(std::move(laws), std::move(lower), std::move(upper),
                                                std::move(mean), detail::method_named(method),
                                                std::move(owners));
  });
}

std::unique_ptr<detail::Problem> factor_box_problem(const FactorCovariance& cov, Matrix lower,
                                                    Matrix upper, Matrix mean,
                                                    std::optional<double> df,
                                                    const std::string& method) {
  return interruptible([&] {
    return std::make_unique<detail::BoxProblem>(std::vector{detail::CentredLaw(cov.body(), df)},
                                                std::move(lower), std::move(upper), std::move(mean),
                                                detail::method_named(method));
  });
}

/// On independent standard factors, with a row for each coordinate.
Array folded_loadings(const FactorCovariance& cov) {
  const Matrix& loadings = cov.body().factor_form()->loadings;
  return filled({loadings.cols(), loadings.rows()}, [&](double* out) {
    for (std::size_t i = 0; i < loadings.cols(); ++i) {
      for (std::size_t f = 0; f < loadings.rows(); ++f)
        *out++ = loadings(f, i) * cov.body().deviations()[i];
    }
  });
}

/// Three numbers for each row of a box problem, the rows that have none, and the problem of those.
py::tuple ordinary_boxes(const detail::Problem& problem, double rtol, unsigned threads) {
  const auto& boxes = dynamic_cast<const detail::BoxProblem&>(problem);
  std::vector<std::size_t> left;
  const Array numbers = filled(
      {boxes.rows(), 3}, [&](double* out) { left = boxes.solve_ordinary(rtol, threads, out); });
  std::unique_ptr<detail::Problem> rest = std::make_unique<detail::BoxProblem>(boxes.subset(left));
  return py::make_tuple(numbers, as_array(left), std::move(rest));
}

Array truncated_rvs(Matrix cov, const Values& lower, const Values& upper, const Values& mean,
                    std::optional<double> df, std::size_t size, std::uint64_t seed) {
  const auto law = interruptible([&] { return detail::CentredLaw(std::move(cov), df); });
  return filled({size, law.size()}, [&](double* out) {
    detail::draw_truncated(law, {lower, upper}, mean, size, seed, out);
  });
}

double bivariate_log_cdf(double rho, double a, double b) {
  using detail::kInfinity;
  return detail::Bivariate()(rho, {-kInfinity, a, kInfinity}, {-kInfinity, b, kInfinity}).log_value;
}

py::tuple orthant_limit(Matrix corr, const std::vector<double>& lower) {
  detail::StandardBox box{detail::Covariance(std::move(corr)), {}, {}};
  for (const double low : lower)
    box.intervals.push_back({low, detail::kInfinity, detail::kInfinity});
  const auto found =
      interruptible([&] { return limit_formula(box, detail::LimitForm::continuous); });
  return py::make_tuple(found.log_value, found.active, as_array(found.log_mills));
}

}  // namespace

void bind_gaussian(py::module_& module) {
  module.attr("most_dimensions") = detail::kMostDimensions;
  py::class_<FactorCovariance>(module, "FactorCovariance")
      .def(py::init([](const Matrix& loadings, const Values& specific, const Matrix& factor_cov) {
        return interruptible([&] { return FactorCovariance::of(loadings, specific, factor_cov); });
      }))
      .def("loadings", folded_loadings)
      .def("dense",
           [](const FactorCovariance& cov) { return interruptible([&] { return cov.dense(); }); })
      .def("box_problem", factor_box_problem);
  module.def("dominating_point", dominating_point<FactorCovariance>);
  module.def("dominating_point", dominating_point<Matrix>);
  module.def("checked_correlation", [](const char* name, const Matrix& corr) {
    return interruptible([&] { return detail::checked_correlation(name, corr); });
  });
  module.def("min_variance", min_variance<FactorCovariance>);
  module.def("min_variance", min_variance<Matrix>);
  module.def("bivariate_log_cdf", py::vectorize(bivariate_log_cdf));
  module.def("orthant_limit", orthant_limit);
  module.def("box_problem", box_problem);
  module.def("ordinary_boxes", ordinary_boxes);
  module.def("truncated_rvs", truncated_rvs);
}

}  // namespace fartail::bindings
