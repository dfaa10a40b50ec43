#pragma once

#include "fartail/models.hpp"
#include "fartail/options.hpp"

namespace fartail::detail {

/// The library's way into its public handles.
struct Access {
  static const Process& process(const Model& model) { return *model.process_; }
  static const Terms& terms(const Option& option) { return *option.terms_; }
};

}  // namespace fartail::detail
