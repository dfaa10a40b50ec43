#include <memory>

#include "bindings.hpp"
#include "distributions/normal_mixture.hpp"
#include "distributions/orthant_problem.hpp"
#include "distributions/univariate.hpp"
#include "engine/methods.hpp"
#include "fartail/factors.hpp"
#include "numerics/gig_integral.hpp"

namespace fartail::bindings {
namespace {

using detail::Density;
using detail::LawFunction;
using detail::Mixing;
using detail::MixtureLaw;

// pybind11's holders cannot be const.
struct MixingHandle {
  std::shared_ptr<const Mixing> law;
};
struct DensityHandle {
  std::shared_ptr<const Density> law;
};

template <class Function>
Array mapped(const Array& values, const Function& function) {
  const auto n = static_cast<std::size_t>(values.size());
  const double* in = values.data();
  return filled({n}, [&](double* out) {
    for (std::size_t i = 0; i < n; ++i) {
      if (i % 16 == 15) detail::check_cancelled();
      out[i] = function(in[i]);
    }
  });
}

void bind_mixing(py::module_& module) {
  py::class_<MixingHandle>(module, "Mixing")
      .def("mean", [](const MixingHandle& it) { return it.law->mean(); })
      .def("variance", [](const MixingHandle& it) { return it.law->variance(); })
      .def("log_origin",
           [](const MixingHandle& it) {
             return interruptible([&] { return it.law->log_origin(); });
           })
      .def("tilted",
           [](const MixingHandle& it, double s) { return MixingHandle{it.law->tilted(s)}; })
      .def("summed",
           [](const MixingHandle& it, std::size_t count) {
             return MixingHandle{detail::summed_mixing(it.law, count)};
           })
      .def("tail",
           [](const MixingHandle& it) -> py::object {
             const auto tail = it.law->tail();
             return tail ? py::make_tuple(tail->rate, tail->root, tail->power, tail->log_constant)
                         : py::object(py::none());
           })
      .def("log_density",
           [](const MixingHandle& it) { return DensityHandle{{it.law, it.law->log_density()}}; })
      .def("log_mgf",
           [](const MixingHandle& it, const Array& s) {
             return mapped(s, [&](double x) { return it.law->log_mgf(x); });
           })
      .def("log_kernel",
           [](const MixingHandle& it, double dimension, const Array& r, double a) {
             return mapped(r, [&](double x) { return it.law->log_kernel(dimension, x, a); });
           })
      .def("draw", [](const MixingHandle& it, std::size_t n, std::uint64_t seed) {
        return filled({n}, [&](double* out) { detail::draw_clock(*it.law, n, seed, out); });
      });
  module.def("constant_mixing",
             [](double value) { return MixingHandle{detail::constant_mixing(value)}; });
  module.def("gig_mixing", [](double lam, double delta, double gamma) {
    return MixingHandle{detail::gig_mixing(lam, delta, gamma)};
  });
  module.def("integrated_cir_mixing",
             [](double v0, double kappa, double theta, double xi, double horizon) {
               return MixingHandle{detail::integrated_cir_mixing(v0, kappa, theta, xi, horizon)};
             });
  module.def("gig_moments", [](double lam, const Array& d, double g) {
    const auto n = static_cast<std::size_t>(d.size());
    const double* radii = d.data();
    return filled({n, 4}, [&](double* out) { detail::gig_moments(lam, n, radii, g, out); });
  });
}

void bind_densities(py::module_& module) {
  py::enum_<LawFunction>(module, "LawFunction")
      .value("logpdf", LawFunction::logpdf)
      .value("cdf", LawFunction::cdf)
      .value("sf", LawFunction::sf)
      .value("logcdf", LawFunction::logcdf)
      .value("logsf", LawFunction::logsf)
      .value("ppf", LawFunction::ppf)
      .value("isf", LawFunction::isf);
  py::class_<DensityHandle>(module, "Density")
      .def("evaluate", [](const DensityHandle& it, LawFunction function, const Array& values) {
        const auto n = static_cast<std::size_t>(values.size());
        const double* in = values.data();
        return filled({n}, [&](double* out) { detail::evaluate(*it.law, function, n, in, out); });
      });
  module.def("mixture_density", [](const MixingHandle& mixing, double beta, double scale) {
    return DensityHandle{detail::mixture_density(mixing.law, beta, scale)};
  });
  module.def("sum_density", [](const DensityHandle& first, const DensityHandle& second) {
    return DensityHandle{detail::sum_density(first.law, second.law)};
  });
}

}  // namespace

void bind_mixtures(py::module_& module) {
  bind_mixing(module);
  bind_densities(module);
  using Shared = std::shared_ptr<MixtureLaw>;
  py::class_<MixtureLaw, Shared>(module, "NormalMixture")
      .def(py::init([](const MixingHandle& mixing, const FactorCovariance& cov, const Values& drift,
                       const Values& shift) {
        return std::make_shared<MixtureLaw>(mixing.law, cov.body(), drift, shift);
      }))
      .def(py::init(
          [](const MixingHandle& mixing, Matrix cov, const Values& drift, const Values& shift) {
            return interruptible([&] {
              return std::make_shared<MixtureLaw>(
                  mixing.law, detail::Covariance("cov", std::move(cov)), drift, shift);
            });
          }))
      .def("draw",
           [](const MixtureLaw& law, std::size_t n, std::uint64_t seed, unsigned threads) {
             return filled({n, law.size()}, [&](double* out) { law.draw(n, seed, threads, out); });
           })
      .def("orthant_problem",
           [](const Shared& law, Matrix corners,
              const std::string& method) -> std::unique_ptr<detail::Problem> {
             return std::make_unique<detail::OrthantProblem>(law, std::move(corners),
                                                             detail::method_named(method));
           });
}

}  // namespace fartail::bindings
