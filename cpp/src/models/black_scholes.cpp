// Black and Scholes (1973).
#include "models/family.hpp"

namespace fartail::detail {

extern constexpr Family kBlackScholes{
    ModelFamily::black_scholes, "BlackScholes",
    [](double v) { return std::vector{sigma_parameter({v})}; },
    [](const Arguments& given) {
      return martingale(on_clock(calendar_clock(), given.values[0], 0.0, given.correlation),
                        "a finite sigma");
    },
    [](const Vector& values) -> CumulantGradient {
      return [sigma = values[0]](Complex z, Complex* slopes) { slopes[0] = sigma * z * z; };
    }};

}  // namespace fartail::detail

fartail::BlackScholes::BlackScholes(const Values& sigma, const Matrix& corr)
    : Model(detail::instance(detail::kBlackScholes, {sigma}, corr)) {}
