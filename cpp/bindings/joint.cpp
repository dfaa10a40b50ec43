#include <memory>
#include <optional>
#include <tuple>

#include "bindings.hpp"
#include "joint/count_tail.hpp"
#include "joint/exceedances.hpp"
#include "joint/sector_counts.hpp"
#include "joint/tabulated_sum.hpp"

namespace fartail::bindings {
namespace {

using detail::ProbabilityProblem;
using detail::Vector;
using Owned = std::unique_ptr<detail::Problem>;

/// Each coordinate's sector, its loading on that sector's factor, and then the common Factors.
using SectorArrays = std::tuple<std::vector<std::size_t>, Values, Matrix, Values>;

detail::SectorModel sector_model(const SectorArrays& arrays) {
  const auto& [labels, loadings, common, own] = arrays;
  const Vector by_coordinate = loadings.vector();
  detail::SectorModel model{{}, {common, own.vector()}};
  for (std::size_t i = 0; i < labels.size(); ++i) {
    model.sectors.resize(std::max(model.sectors.size(), labels[i] + 1));
    model.sectors[labels[i]].members.push_back(i);
    model.sectors[labels[i]].loadings.push_back(by_coordinate[i]);
  }
  return model;
}

Owned exceedance_problem(Matrix corr, const Values& bounds, std::size_t k, std::optional<double> df,
                         const std::optional<SectorArrays>& sectors) {
  detail::Exceedances event{detail::Covariance(std::move(corr)), bounds.vector(), k, df};
  if (sectors) event.by_sector = sector_model(*sectors);
  return std::make_unique<ProbabilityProblem>(
      [event = std::move(event)] { return detail::exceedance_sampler(event); });
}

Owned sum_problem(Matrix corr, std::optional<double> df, Matrix tables, double first, double step,
                  bool is_convex) {
  return std::make_unique<ProbabilityProblem>(
      [sum = detail::TabulatedSum{detail::Covariance(std::move(corr)), df, std::move(tables), first,
                                  step, is_convex}] { return detail::sum_sampler(sum); });
}

Vector sector_log_law(const Values& slopes, const Values& scores, std::size_t k, double spacing,
                      double offset) {
  detail::SectorCount count(slopes.vector(), k, spacing);
  const Vector at = scores.vector();
  return interruptible([&] { return count.log_law(at, offset); });
}

/// `weigh(seed, block, samples)` returns a block's log weights.
Owned python_problem(py::function weigh, const std::string& method, double cost,
                     std::size_t block_size) {
  // Copies of a shared pointer need no GIL, and the last one dies with the Python object.
  const auto shared = std::make_shared<py::function>(std::move(weigh));
  const detail::Weigher weigher = [shared](const detail::Block& block, double* out) {
    const WithGil held;
    const Array logs = call_python(*shared, block.seed, block.index, block.samples);
    std::copy_n(logs.data(), std::min<std::size_t>(block.samples, logs.size()), out);
  };
  return std::make_unique<ProbabilityProblem>([=] {
    return detail::weighted_sampler(method, cost, [weigher] { return weigher; }, block_size);
  });
}

/// Each event has an array of log chances, and all have one shape.
Array log_at_least(const std::vector<Array>& events, std::size_t k) {
  const Array& any = events.at(0);
  const auto size = static_cast<std::size_t>(any.size());
  detail::CountTail tail(events.size(), k);
  detail::Buffer logs(detail::kBatch);
  return filled({any.shape(), any.shape() + any.ndim()}, [&](double* out) {
    for (std::size_t first = 0; first < size; first += detail::kBatch) {
      const std::size_t n = std::min(detail::kBatch, size - first);
      for (std::size_t e = 0; e < events.size(); ++e)
        std::copy_n(events[e].data() + first, n, tail.scores.row(e));
      tail.evaluate_logs(detail::kBatch, logs.data());
      std::copy_n(logs.data(), n, out + first);
    }
  });
}

py::tuple likeliest_subsets(const Matrix& corr, const Values& bounds, std::size_t size,
                            double margin, std::size_t most) {
  const auto found = interruptible(
      [&] { return detail::SubsetSearch(corr, bounds.vector(), 1e7).run(size, margin, most); });
  py::list subsets;
  for (const auto& entry : found.subsets) subsets.append(entry.second);
  return py::make_tuple(found.is_complete, subsets);
}

}  // namespace

void bind_joint(py::module_& module) {
  module.attr("most_joint_dimensions") = detail::kMostJointDimensions;
  module.def("exceedance_problem", exceedance_problem);
  module.def("sector_log_law", sector_log_law);
  module.def("add_counts", [](const Values& first, const Values& second, std::size_t k) {
    return detail::add_counts(first.vector(), second.vector(), k);
  });
  module.def("sum_problem", sum_problem);
  module.def("python_problem", python_problem);
  module.def("log_at_least", log_at_least);
  module.def("likeliest_subsets", likeliest_subsets);
  module.def("least_values", [](const Matrix& corr) {
    const auto found = interruptible([&] { return detail::least_values(corr); });
    return py::make_tuple(found.by_size, found.programmes);
  });
}

}  // namespace fartail::bindings
