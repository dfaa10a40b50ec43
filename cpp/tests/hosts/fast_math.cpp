// A host built with -ffast-math, which also makes the process flush subnormals to zero.
#include <cmath>
#include <cstring>

#include "host.hpp"

using namespace fartail;

// The host's own copies of these, which the linker may offer to the library.
bool (*volatile own_isnan)(double) = std::isnan;
bool (*volatile own_isfinite)(double) = std::isfinite;

int main() {
  const Estimate corner = gaussian::probability({{{1.0, 0.5}, {0.5, 1.0}}}, {{5.0, 4.0}});
  expect(std::abs(corner.value / 1.5235e-8 - 1.0) < 1e-4, "P(Z1 > 5, Z2 > 4)");

  // P(Z > 38) is 2.8854e-316, in units of the least subnormal.
  const double tiny = gaussian::probability({Matrix(1, 1, 1.0)}, {38.0}).value;
  std::uint64_t units = 0;
  std::memcpy(&units, &tiny, sizeof(units));
  expect(std::abs(units / 58401720.0 - 1.0) < 1e-6, "a subnormal probability");

  try {
    price(BlackScholes(0.2), European(std::strtod("nan", nullptr), 1.0, Kind::put));
    expect(false, "a strike of NaN is refused");
  } catch (const InvalidArgument&) {
  }
}
