#include <cstdio>
#include <fartail/fartail.hpp>

int main() {
  fartail::Settings settings;
  settings.seed = 1;

  const fartail::VarianceGamma model({0.2, 0.3}, 1.0, -0.2, {{1.0, 0.5}, {0.5, 1.0}});
  const fartail::Asian put(1.8, 1.0, fartail::Kind::put, 12);
  const fartail::Portfolio book({fartail::mixing::Gamma(4.0, 4.0), {{0.04, 0.02}, {0.02, 0.09}}});

  for (const fartail::Estimate& found :
       {fartail::price(model, put, {}, settings), book.expected_shortfall(0.999, settings)}) {
    if (!found.converged) std::fprintf(stderr, "%s\n", found.warning.c_str());
    std::printf("%.17g %.17g\n", found.value, found.std_error);
  }
}
