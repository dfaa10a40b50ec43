#include "joint/radius_law.hpp"

#include <algorithm>

#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

// The log density is flattened by this, because the chance is only a guess.
constexpr double kTempering = 0.75;

std::function<double(double)> tempered(double df, const std::function<double(double)>& log_chance) {
  return [student = Student(df), &log_chance](double s) {
    return kTempering * (student.log_radius_density(s) + std::fmax(log_chance(s), -1e200));
  };
}

Summit summit_of(const std::function<double(double)>& function, double df, double guess) {
  const double low = std::min(guess, 0.0) - 60.0 / df - 15.0 / std::sqrt(df) - 3.0;
  std::vector<double> grid;
  add_ladder(guess, 1.0 / std::sqrt(df + 2.0), -2.0 * low, 2.0, grid);
  return find_summit(function, low, std::log1p(14.0 / std::sqrt(df)), grid);
}

}  // namespace

RadiusLaw::RadiusLaw(double df, double guess, const std::function<double(double)>& log_chance)
    : RadiusLaw(df, tempered(df, log_chance), summit_of(tempered(df, log_chance), df, guess)) {}

RadiusLaw::RadiusLaw(double df, const std::function<double(double)>& function, const Summit& summit)
    : student_(df), likeliest_(summit.place), law_(function, summit) {}

void RadiusLaw::draw(std::size_t n, double* levels, double* log_weights) const {
  for (std::size_t i = 0; i < n; ++i) {
    const LogLinearLaw::Draw drawn = law_.draw(levels[i]);
    log_weights[i] += student_.log_radius_density(drawn.place) - drawn.log_density;
    levels[i] = std::exp(std::max(drawn.place, -690.0));
  }
}

}  // namespace fartail::detail
