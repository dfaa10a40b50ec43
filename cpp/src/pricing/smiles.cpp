#include "pricing/smiles.hpp"

#include <tuple>

#include "laws/humps.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

// A price that misses the tolerance by more than this share of its strike would mislead a search.
constexpr double kWorstPriceError = 1e-6;
// Prices that are subtracted from each other need this accuracy.
constexpr double kDifferencedTolerance = 1e-10;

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
      log_cash_.push_back(std::log(legs.cash[i]));
      // One that expires today is the same in every model.
      if (rows.maturity[row] > 0.0) order.emplace_back(rows.maturity[row], -legs.moneyness[i], row);
    }
  }
  std::sort(order.begin(), order.end());
  for (const auto& [maturity, log_strike, row] : order) {
    const Kind kind = log_strike <= 0.0 ? Kind::put : Kind::call;
    if (smiles_.empty() || smiles_.back().maturity != maturity || smiles_.back().kind != kind)
      smiles_.push_back({maturity, kind});
    smiles_.back().quotes.push_back(row);
    smiles_.back().log_strikes.push_back(log_strike);
  }
}

Matrix Smiles::errors(const std::vector<std::shared_ptr<const Process>>& processes,
                      double tolerance) const {
  Matrix found(processes.size(), time_values.size());
  kernels().add_scaled(time_values.size(), -1.0, time_values.data(), found.row(0));
  for (const Smile& smile : smiles_) {
    if (!add_errors(smile, processes, tolerance, found)) return {};
  }
  return found;
}

// The change of the cumulant goes under the integral, so the rule's own error does not enter it.
bool Smiles::add_errors(const Smile& smile,
                        const std::vector<std::shared_ptr<const Process>>& processes,
                        double tolerance, Matrix& errors) const {
  std::vector<std::shared_ptr<const Law>> laws;
  std::vector<std::unique_ptr<const LinearForm>> forms;
  for (const auto& process : processes) {
    laws.push_back(process->on(TimeGrid({smile.maturity})));
    forms.push_back(laws.back()->log_mgf(Matrix(1, 1, 1.0)));
  }
  Transform transform{*forms[0], Shape::vanilla, tolerance, {}, kInfinity};
  for (std::size_t k = 1; k < forms.size(); ++k) {
    transform.derivatives.emplace_back(
        [&other = *forms[k]](Complex z, Complex cumulant) { return other.at(z) - cumulant; });
  }
  std::vector<Bounded> found = invert_or_doubt(*forms[0], transform, smile.kind, smile.log_strikes);
  const auto is_usable = [tolerance](const Bounded& value) {
    return value.rel_error() <= tolerance || value.in_units(0.0).error < kWorstPriceError;
  };
  for (std::size_t i = 0; i < smile.quotes.size(); ++i) {
    Bounded* row = &found[i * forms.size()];
    const bool is_humped = !is_usable(*row);
    for (std::size_t k = 0; k < forms.size(); ++k) {
      if (is_humped) {
        row[k] = invert_with_humps(*forms[k], {*forms[k], Shape::vanilla, kDifferencedTolerance},
                                   smile.kind, {smile.log_strikes[i]})[0];
        if (!is_usable(row[k])) return false;
        if (k > 0) row[k] = row[k] - row[0];
      }
      errors(k, smile.quotes[i]) += row[k].in_units(-log_cash_[smile.quotes[i]]).value;
    }
  }
  return true;
}

}  // namespace fartail::detail
