#pragma once

#include <cstdio>
#include <cstdlib>
#include <fartail/fartail.hpp>

inline void expect(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "failed: %s\n", what);
  std::exit(1);
}

/// Hours of work.
inline fartail::Estimate long_price(fartail::Settings settings) {
  settings.method = fartail::Method::plain;
  settings.n = 1'000'000'000'000;
  return price(fartail::VarianceGamma(0.2, 0.5, -0.1),
               fartail::Asian(1.0, 1.0, fartail::Kind::put, 100), {}, settings);
}
