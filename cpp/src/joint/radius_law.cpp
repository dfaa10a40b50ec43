#include "joint/radius_law.hpp"

namespace fartail::detail {
namespace {

// The log density is flattened by this, because the chance is only a guess.
constexpr double kTempering = 0.75;

}  // namespace

RadiusLaw::RadiusLaw(double df, double guess, const std::function<double(double)>& log_chance)
    : student_(df) {
  const auto tempered = [&](double s) {
    return kTempering * (student_.log_radius_density(s) + std::fmax(log_chance(s), -1e200));
  };
  // Below the guess the density falls like exp(df s), or like a normal one: by 60 in logs or more.
  const double low = std::min(guess, 0.0) - 60.0 / df - 15.0 / std::sqrt(df) - 3.0;
  Vector grid;
  add_geometric_grid(guess, 1.0 / std::sqrt(df + 2.0), -2.0 * low, 2.0, grid);
  const Maximum maximum = find_maximum(tempered, low, student_.largest_log_radius(), grid);
  likeliest_ = maximum.place;
  law_ = LogLinearLaw(tempered, maximum);
}

void RadiusLaw::draw(std::size_t n, double* levels, double* log_weights) const {
  for (std::size_t i = 0; i < n; ++i) {
    const LogLinearLaw::Draw drawn = law_.draw(levels[i]);
    log_weights[i] += student_.log_radius_density(drawn.place) - drawn.log_density;
    levels[i] = std::exp(std::max(drawn.place, kLeastLogRadius));
  }
}

}  // namespace fartail::detail
