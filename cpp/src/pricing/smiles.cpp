#include "pricing/smiles.hpp"

#include <tuple>

namespace fartail::detail {
namespace {

// A price that misses the tolerance by more than this share of its strike would mislead a search.
constexpr double kWorstPriceError = 1e-6;
// A contour errs by far less than its tolerance, and a model's own prices must be as smooth.
constexpr double kNegligibleShare = 1e-3;
constexpr double kLeastValue = 1e-290;  // times those two it is still a normal double

/// As a Family's `strip`. The derivatives go under the integral, on the prices' own nodes.
Matrix by_inversion(const Process& process, const CumulantGradient& gradient,
                    std::size_t parameters, const Strip& strip, double tolerance) {
  const auto law = process.on(TimeGrid({strip.maturity}));
  const auto form = law->log_mgf(Matrix(1, 1, 1.0));
  std::vector<Complex> of_drift(parameters);
  gradient(1.0, of_drift.data());
  std::vector<Complex> slopes = of_drift;
  Complex last = 1.0;
  Transform transform{*form, Shape::vanilla, tolerance, {}, kInfinity};
  for (std::size_t k = 0; k < parameters; ++k) {
    transform.derivatives.emplace_back([&, k](Complex z, Complex /*cumulant*/) {
      if (z != last) gradient(last = z, slopes.data());
      return strip.maturity * (slopes[k] - z * of_drift[k].real());
    });
  }
  const std::vector<Bounded> found = transform.invert(strip.kind, strip.log_strikes);
  Matrix rows(transform.entries(), strip.log_strikes.size());
  for (std::size_t i = 0; i < rows.cols(); ++i) {
    const Bounded* own = &found[i * rows.rows()];
    if (!(own->rel_error() <= tolerance || own->in_units(0.0).error < kWorstPriceError)) return {};
    for (std::size_t k = 0; k < rows.rows(); ++k) rows(k, i) = own[k].in_units(0.0).value;
  }
  return rows;
}

}  // namespace

Smiles::Smiles(const OptionRows& rows, Column prices) {
  std::vector<std::tuple<double, double, std::size_t>> order;
  Legs legs;
  for (std::size_t first = 0; first < rows.size; first += Legs::kRows) {
    const std::size_t n = legs.load(rows, first);
    for (std::size_t i = 0, row = first; i < n; ++i, ++row) {
      require_non_negative("prices", prices[row]);
      if (!legs.is_valid(i)) reject(Legs::fault(rows, row), ", in quote ", row);
      time_values.push_back(prices[row] - legs.intrinsic[i]);
      lesser_legs.push_back(std::min(legs.asset[i], legs.cash[i]));
      cash_.push_back(legs.cash[i]);
      // One that expires today is the same in every model.
      if (rows.maturity[row] > 0.0) order.emplace_back(rows.maturity[row], -legs.moneyness[i], row);
    }
  }
  std::sort(order.begin(), order.end());
  for (const auto& [maturity, log_strike, row] : order) {
    const Kind kind = log_strike <= 0.0 ? Kind::put : Kind::call;
    const Strip* last = smiles_.empty() ? nullptr : &smiles_.back().strip;
    if (last == nullptr || last->maturity != maturity || last->kind != kind)
      smiles_.push_back({{maturity, kind}});
    Smile& smile = smiles_.back();
    smile.quotes.push_back(row);
    smile.strip.log_strikes.push_back(log_strike);
    if (const double value = time_values[row] / cash_[row]; value > 0.0)
      smile.least_value = std::clamp(value, kLeastValue, smile.least_value);
  }
}

Matrix Smiles::errors(const Family& family, const Vector& values, double tolerance) const {
  std::shared_ptr<const Process> process;
  try {
    process = ModelInstance(family, {values.begin(), values.end()}).process;
  } catch (const InvalidArgument&) {
    return {};
  }
  const CumulantGradient gradient = family.strip == nullptr ? family.gradient(values) : nullptr;
  Matrix found(1 + values.size(), time_values.size());
  kernels().add_scaled(time_values.size(), -1.0, time_values.data(), found.row(0));
  for (const Smile& smile : smiles_) {
    const Matrix rows =
        family.strip == nullptr
            ? by_inversion(*process, gradient, values.size(), smile.strip, tolerance)
            : family.strip(values, smile.strip, kNegligibleShare * tolerance * smile.least_value);
    if (rows.empty()) return {};
    for (std::size_t k = 0; k < rows.rows(); ++k) {
      for (std::size_t i = 0; i < rows.cols(); ++i)
        found(k, smile.quotes[i]) += rows(k, i) * cash_[smile.quotes[i]];
    }
  }
  return found;
}

}  // namespace fartail::detail
