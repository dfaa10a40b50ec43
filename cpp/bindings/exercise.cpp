#include "fartail/exercise.hpp"

#include "bindings.hpp"

namespace fartail::bindings {

void bind_exercise(py::module_& module) {
  module.def("bermudan", make_option<Bermudan, Values, double, Kind, Fixings>);
  module.def("american", make_option<American, Values, double, Kind>);
}

}  // namespace fartail::bindings
