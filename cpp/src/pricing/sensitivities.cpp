// The public methods of Sensitivities.
#include "pricing/sensitivity_problem.hpp"

namespace fartail {
namespace {

using Of = detail::Variable::Of;

std::vector<Estimate> derivatives_in(const detail::Variable& variable, const Model& model,
                                     const Option& option, const Market& market,
                                     const Settings& settings) {
  using namespace detail;
  if (option.strikes().size() != 1)
    reject("option has ", option.strikes().size(), " strikes, but Sensitivities takes one");
  std::vector<Estimate> found = Engine(settings).solve(SensitivityProblem(
      {PricingInput(instance_of(model), claim_of(option), market)}, settings.method, variable));
  if (!variable.is_pair()) return found;
  const std::size_t d = model.assets();
  std::vector<Estimate> matrix(d * d);
  for (std::size_t entry = 0; entry < found.size(); ++entry) {
    const auto [i, j] = pair_at(entry);
    matrix[i * d + j] = matrix[j * d + i] = found[entry];
  }
  return matrix;
}

}  // namespace

Estimate Sensitivities::theta() const {
  return derivatives_in({Of::time}, model_, option_, market_, settings_).front();
}

Estimate Sensitivities::rho() const {
  return derivatives_in({Of::rate}, model_, option_, market_, settings_).front();
}

std::vector<Estimate> Sensitivities::cross_gamma() const {
  std::vector<Estimate> matrix =
      derivatives_in({Of::two_spots}, model_, option_, market_, settings_);
  const std::vector<Estimate> gamma = greeks(model_, option_, market_, settings_).gamma;
  for (std::size_t i = 0; i < gamma.size(); ++i) matrix[i * gamma.size() + i] = gamma[i];
  return matrix;
}

std::vector<Estimate> Sensitivities::parameter(const std::string& name) const {
  return derivatives_in({Of::parameter, name}, model_, option_, market_, settings_);
}

std::vector<Estimate> Sensitivities::corr() const {
  return derivatives_in({Of::correlation}, model_, option_, market_, settings_);
}

}  // namespace fartail
