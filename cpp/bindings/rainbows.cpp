#include "bindings.hpp"

namespace fartail::bindings {

void bind_rainbows(py::module_& /*module*/) {}

}  // namespace fartail::bindings
