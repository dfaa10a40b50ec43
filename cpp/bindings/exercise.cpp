#include "bindings.hpp"

namespace fartail::bindings {

void bind_exercise(py::module_& /*module*/) {}

}  // namespace fartail::bindings
