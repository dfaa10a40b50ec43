#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  fartail::bindings::bind_engine(module);
  fartail::bindings::bind_arrays(module);
  fartail::bindings::bind_numerics(module);
  fartail::bindings::bind_gaussian(module);
  fartail::bindings::bind_mixtures(module);
  fartail::bindings::bind_joint(module);
  fartail::bindings::bind_portfolio(module);
  fartail::bindings::bind_pricing(module);
  fartail::bindings::bind_calibration(module);
}
