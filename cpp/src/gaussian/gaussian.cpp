#include "fartail/gaussian.hpp"

#include <algorithm>
#include <utility>

#include "fartail/factors.hpp"
#include "gaussian/box_problem.hpp"
#include "gaussian/truncated_draws.hpp"
#include "numerics/checks.hpp"
#include "random/stream.hpp"

namespace fartail::gaussian {
namespace {

template <class AnyLaw, class Cov>
std::vector<Estimate> probabilities_of(const AnyLaw& law, const Cov& cov,
                                       const std::vector<Box>& boxes, const Settings& settings) {
  detail::Engine engine(settings);
  const detail::CentredLaw centred(cov, law.df);
  const std::size_t d = centred.size();
  const auto rows_of = [&](const char* name, const auto& pick) {
    Matrix rows(boxes.size(), d);
    for (std::size_t row = 0; row < boxes.size(); ++row) {
      const std::vector<double> values = detail::one_each(name, pick(boxes[row]), d, "coordinates");
      std::copy(values.begin(), values.end(), rows.row(row));
    }
    return rows;
  };
  return engine.solve(
      detail::BoxProblem({centred}, rows_of("lower", [](const Box& box) { return box.lower; }),
                         rows_of("upper", [](const Box& box) { return box.upper; }),
                         rows_of("mean", [&](const Box&) { return law.mean; }), settings.method));
}

}  // namespace

Estimate probability(const Law& law, const Box& box, const Settings& settings) {
  return probabilities(law, {box}, settings).front();
}

Estimate probability(const FactorLaw& law, const Box& box, const Settings& settings) {
  return probabilities_of(law, law.cov.body(), {box}, settings).front();
}

std::vector<Estimate> probabilities(const Law& law, const std::vector<Box>& boxes,
                                    const Settings& settings) {
  return probabilities_of(law, law.cov, boxes, settings);
}

Matrix truncated_rvs(const Law& law, const Box& box, std::size_t size,
                     std::optional<std::uint64_t> seed) {
  const detail::DefaultFloatingPoint environment;
  const detail::CentredLaw centred(law.cov, law.df);
  detail::require_memory("size", static_cast<double>(size) * static_cast<double>(centred.size()));
  Matrix draws(size, centred.size());
  detail::draw_truncated(centred, box, law.mean, size, detail::seed_or_fresh(seed), draws.data());
  return draws;
}

}  // namespace fartail::gaussian
