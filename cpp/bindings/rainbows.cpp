#include "fartail/rainbows.hpp"

#include "bindings.hpp"

namespace fartail::bindings {

void bind_rainbows(py::module_& module) {
  module.def("worst_of", make_option<WorstOf, Values, double, Kind, Values>);
  module.def("best_of", make_option<BestOf, Values, double, Kind, Values>);
  module.def("autocall",
             [](const Values& fixings, const Values& trigger, const Values& coupon,
                double protection, const Values& weights, const Values& coupon_level, bool memory) {
               return make_option<Autocall>(fixings.vector(), trigger, coupon, protection, weights,
                                            coupon_level, memory);
             });
}

}  // namespace fartail::bindings
